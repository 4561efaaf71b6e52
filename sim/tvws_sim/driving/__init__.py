"""Does following the published tasks free more spectrum than driving at random?"""
