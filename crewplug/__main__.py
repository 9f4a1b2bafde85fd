from crewplug.cli import main

main()
