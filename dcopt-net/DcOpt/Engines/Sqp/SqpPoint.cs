namespace DcOpt;

/// <summary>A point with the values of the objective and the rows, and on request their first derivatives.</summary>
internal sealed class SqpPoint(Problem problem, Limits rowLimits)
{
    public double[] X { get; } = new double[problem.Size];

    public double Value { get; private set; }

    public double[] Rows { get; } = new double[problem.RowCount];

    public double[] Gradient { get; } = new double[problem.Size];

    /// <summary>Row after row.</summary>
    public double[] Jacobian { get; } = new double[problem.RowCount * problem.Size];

    public Limits RowLimits => rowLimits;

    /// <summary>The limits of all rows of a problem whose couplings are boxes.</summary>
    public static Limits LimitsOfRows(Problem problem)
    {
        var limits = Limits.Everything(problem.RowCount);
        foreach (Coupling coupling in problem.Couplings)
        {
            coupling.Outer.Box?.Lower.CopyTo(coupling.Rows(limits.Lower));
            coupling.Outer.Box?.Upper.CopyTo(coupling.Rows(limits.Upper));
        }

        return limits;
    }

    public ReadOnlySpan<double> Normal(int row) => Jacobian.AsSpan(row * X.Length, X.Length);

    public double Violation(int row) => ViolationOf(row, Rows[row]);

    /// <summary>The violation that a row would have at this value.</summary>
    public double ViolationOf(int row, double value) => Math.Abs(value - Limits.Clip(rowLimits, row, value));

    /// <summary>The largest change of a row when one entry makes its move.</summary>
    public double RowChange(int row, ReadOnlySpan<double> moves) => LargestProduct(Normal(row), moves);

    /// <summary>The same for the objective.</summary>
    public double ObjectiveChange(ReadOnlySpan<double> moves) => LargestProduct(Gradient, moves);

    public bool TryEvaluateRows()
    {
        foreach (Coupling coupling in problem.Couplings)
            coupling.Map.Apply(X, coupling.Rows(Rows));
        return Vec.IsFinite(Rows);
    }

    public bool TryEvaluateObjective() => double.IsFinite(Value = problem.Value(X));

    /// <summary>False if a derivative is not finite, or a Jacobian is known only by its products.</summary>
    public bool TryDifferentiate()
    {
        Jacobian.AsSpan().Clear();
        foreach (Coupling coupling in problem.Couplings)
        {
            LinearOperator jacobian = coupling.Map.Jacobian(X);
            if (!jacobian.HasColumns)
                return false;
            foreach (var (row, column, value) in jacobian.Entries())
                Jacobian[(coupling.Offset + row) * X.Length + column] += value;
        }

        Value = problem.Gradient(X, Gradient);
        return double.IsFinite(Value) && Vec.IsFinite(Gradient) && Vec.IsFinite(Jacobian);
    }

    /// <summary>result = ∇f + Jᵀy.</summary>
    public void LagrangianGradient(ReadOnlySpan<double> multipliers, Span<double> result)
    {
        Gradient.CopyTo(result);
        for (int row = 0; row < Rows.Length; row++)
        {
            if (multipliers[row] != 0)
                Vec.AddScaled(multipliers[row], Normal(row), result);
        }
    }

    private static double LargestProduct(ReadOnlySpan<double> slopes, ReadOnlySpan<double> moves)
    {
        double largest = 0;
        for (int j = 0; j < slopes.Length; j++)
            largest = double.MaxNative(largest, Math.Abs(slopes[j] * moves[j]));
        return largest;
    }
}
