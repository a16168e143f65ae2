from unpop_cli.main import main

raise SystemExit(main())
