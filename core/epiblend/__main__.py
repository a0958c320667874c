from epiblend.cli import main

main()
