_target_: shrink.Shrink
steps: 500
tries: 32
