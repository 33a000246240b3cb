"""The paper of Alan, Taylor, He, Ames and Orosz, recomputed. See docs/paper.md."""
