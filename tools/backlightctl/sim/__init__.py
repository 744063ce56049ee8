"""Everything pretend: boards, chips and the scenarios that run on them."""
