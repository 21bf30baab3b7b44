from mcssa_framework._cli import main

main()
