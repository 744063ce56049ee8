# backlight firmware, for an RP2350 ONLY
# ruff: noqa
try:
    from umachine import mem32
except ImportError:
    from machine import mem32
mem32[0x400AA0F0] = mem32[0xD0000088]  # Unfreeze PWM.
mem32[0xD0000020] = mem32[0xD0000080]  # EN low, unless held
exec("""HOLD_LIGHT = True
try: bl, backlights = __import__("backlight_safe").boot()
except:
 exec("if mem32[0xD0000088] >> 31: mem32[0xD0000020] = mem32[0xD0000084] ^ mem32[0xD000008C] ^ 0x0BAC1168")
 raise""")
