namespace DcOpt;

/// <summary>
/// The Jacobian of one bound <see cref="GraphMap"/>: one matrix whose entries change in place. It is sparse if it can
/// be, dense if few sweeps fill it, and otherwise known by its products.
/// </summary>
internal sealed class GraphJacobian
{
    // A dense matrix has at most so many entries. It takes at most so many sweeps, or else so much work.
    private const long MaxDenseEntries = 1 << 24, MaxSweeps = 16, MaxDenseWork = 1 << 26;

    private readonly Tape tape;
    private readonly PatternValues? sparse;
    private readonly LinearOperator matrix;
    private readonly LastValue last;
    private readonly double[] dense = [], unit = [];
    private readonly bool isByColumns;
    private bool isFilled;

    public GraphJacobian(GraphFunction function, Tape tape)
    {
        this.tape = tape;
        TapeLayout layout = function.Layout;
        var (rows, columns) = (layout.Output.Size, layout.Size);
        int sweeps = Math.Min(rows, columns);
        bool isCheap = sweeps <= MaxSweeps || sweeps * layout.Work <= MaxDenseWork;
        last = new(columns);
        if (layout.Degree > 1 && function.Jacobian is { } pattern)
        {
            sparse = new(pattern);
            matrix = sparse.Matrix;
        }
        else if (isCheap && (long)rows * columns <= MaxDenseEntries && !function.CallsBack)
        {
            (dense, unit, isByColumns) = (new double[rows * columns], new double[sweeps], columns < rows);
            matrix = LinearOperator.Dense(dense, rows, columns, isByColumns);
        }
        else
        {
            matrix = new Sweeps(tape, function.CallsBack);
        }
    }

    public LinearOperator At(ReadOnlySpan<double> x)
    {
        if (matrix.IsExplicit && isFilled && (tape.Layout.Degree <= 1 || last.IsAt(x)))
            return matrix;
        isFilled = false;
        tape.ReadySlopes(x);
        sparse?.Update(tape);
        for (int line = 0; line < unit.Length; line++)
            Sweep(line);
        last.Keep(x, 0);
        isFilled = true;
        return matrix;
    }

    private void Sweep(int line)
    {
        int length = dense.Length / unit.Length;
        unit.AsSpan().Clear();
        unit[line] = 1;
        if (isByColumns)
            tape.Tangent(unit, dense.AsSpan(line * length, length));
        else
            tape.Reverse(unit, dense.AsSpan(line * length, length));
    }

    private sealed class Sweeps(Tape tape, bool callsBack) : LinearOperator(tape.Layout.Output.Size, tape.Layout.Size)
    {
        internal override bool CallsBack => callsBack;

        internal override void Multiply(ReadOnlySpan<double> x, Span<double> result) => tape.Tangent(x, result);

        internal override void MultiplyTransposed(ReadOnlySpan<double> y, Span<double> result) =>
            tape.Reverse(y, result);
    }
}
