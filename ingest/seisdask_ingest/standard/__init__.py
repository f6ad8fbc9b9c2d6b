"""What the SEG-Y standard defines: fields, sample formats and text."""
