namespace DcOpt;

/// <summary>The pattern of a Jacobian in compressed rows, and how its entries are computed.</summary>
/// <param name="Program">Computes the entries.</param>
/// <param name="Width">The number of columns.</param>
/// <param name="Starts">Where each row begins.</param>
/// <param name="Columns">The column of each entry, rising within a row.</param>
/// <param name="Names">The program's name for each entry.</param>
internal sealed record SparsePattern(ScalarProgram Program, int Width, int[] Starts, int[] Columns, int[] Names);

/// <summary>The entries of a <see cref="SparsePattern"/> for one tape.</summary>
internal sealed class PatternValues
{
    private readonly SparsePattern pattern;
    private readonly double[] numbers, values;

    public PatternValues(SparsePattern pattern)
    {
        this.pattern = pattern;
        numbers = pattern.Program.NewNumbers();
        values = new double[pattern.Names.Length];
        Matrix = LinearOperator.Csr(values, pattern.Columns, pattern.Starts, pattern.Starts.Length - 1, pattern.Width);
    }

    public LinearOperator Matrix { get; }

    /// <summary>Takes the entries from the tape's last point.</summary>
    public void Update(Tape tape) => pattern.Program.Run(tape, numbers, pattern.Names, values);
}
