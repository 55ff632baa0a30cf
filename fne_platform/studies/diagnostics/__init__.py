"""How far can each overall effect be trusted?"""
