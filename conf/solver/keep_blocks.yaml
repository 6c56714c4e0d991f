# The other keys set the effort of the re-optimised plan that the kept blocks are compared with.
name: keep_blocks
