"""`make bench`: this firmware and its peers on the emulated Pico. Not part of the installed package."""
