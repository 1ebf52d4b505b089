from cat.cli import main

main()
