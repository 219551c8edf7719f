namespace DcOpt;

/// <summary>yᵀc(x) for the rows of one coupling.</summary>
internal sealed class WeightedRows(Coupling coupling, double[] multipliers) : IObjective
{
    private readonly double[] rows = new double[coupling.Size];

    public double Value(ReadOnlySpan<double> x)
    {
        coupling.Map.Apply(x, rows);
        return Vec.Dot(rows, coupling.Rows(multipliers));
    }

    public double Gradient(ReadOnlySpan<double> x, Span<double> gradient)
    {
        coupling.Map.Adjoint(x, coupling.Rows(multipliers), gradient);
        return Value(x);
    }
}
