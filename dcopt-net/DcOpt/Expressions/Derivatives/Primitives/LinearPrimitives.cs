namespace DcOpt;

/// <summary>Its values are the very cells of its argument, so there is nothing to do.</summary>
internal sealed class HoldPrimitive : Primitive
{
    public override long Work(TapeStep step) => 0;

    public override void Evaluate(Ports at)
    {
    }

    public override void Push(Ports at, Ports tangents)
    {
    }

    public override void Pull(Ports at, Ports adjoints)
    {
    }
}

/// <summary>The product with a matrix.</summary>
internal sealed class OperatorPrimitive(LinearOperator matrix) : Primitive
{
    // The multiply-adds for each row and column that a matrix without entries is taken to cost, as a transform does.
    private const int WorkPerLine = 20;

    public override bool CallsBack => matrix.CallsBack;

    public override long Room(TapeStep step) => matrix.Columns;

    public override long Work(TapeStep step) =>
        2 * (matrix.StoredEntries > 0 ? matrix.StoredEntries : WorkPerLine * ((long)matrix.Rows + matrix.Columns));

    public override void ListInputs(CallerInputs inputs) => inputs.Matrices.Add((matrix, "A matrix in the model"));

    public override void Evaluate(Ports at) => matrix.Multiply(at.A, at.Y);

    public override void Push(Ports at, Ports tangents) => Evaluate(tangents);

    public override void Pull(Ports at, Ports adjoints)
    {
        Span<double> product = at.Kept[..matrix.Columns];
        matrix.MultiplyTransposed(adjoints.Y, product);
        Vec.AddScaled(1, product, adjoints.A);
    }
}
