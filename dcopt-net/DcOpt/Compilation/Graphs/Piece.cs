namespace DcOpt;

/// <summary>weight·outer(rows), for a term or set of the catalogue.</summary>
internal sealed record Piece(double Weight, Term Outer, AffineForm Rows)
{
    /// <summary>The shape in which the term sees the rows.</summary>
    public Shape Shape
    {
        get => field ?? new Shape(Rows.Size);
        init;
    }
}

/// <summary>A function as pieces, plus one row that no rule took.</summary>
internal sealed record PieceSum(IReadOnlyList<Piece> Pieces, AffineForm Rest)
{
    public PieceSum Mapped(Func<AffineForm, AffineForm> map) =>
        new([.. Pieces.Select(piece => piece with { Rows = map(piece.Rows) })], map(Rest));
}
