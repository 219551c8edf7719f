"""What every layer needs: checked arrays, optional packages, the stored format."""
