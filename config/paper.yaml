# The published controller exactly: the CCC behind the ISSf filter, and no stop guard.
# Its gains are the defaults; `cbf-acc config --config paper` lists them.
/**:
  ros__parameters:
    filter:
      mode: issf
      guard: false
