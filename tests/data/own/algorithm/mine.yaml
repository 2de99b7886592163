_target_: mine.Mine
