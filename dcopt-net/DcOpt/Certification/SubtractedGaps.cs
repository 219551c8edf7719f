namespace DcOpt;

/// <summary>
/// Checks the slopes that a method offers for the <see cref="SubtractedRows"/>. At a kink the usual subgradient follows
/// the rounding of the rows, and so need not be the one that balances.
/// </summary>
internal sealed class SubtractedGaps(Problem problem)
{
    private readonly Coupling[] terms = SubtractedRows.Of(problem);
    private readonly double[] part = new double[problem.Size];
    private double[] rows = [], shifted = [], nearest = [];

    /// <summary>
    /// Writes the subgradient of g that the slopes give. They are exact at the prox of c + t·slopes, so it returns how
    /// far that is from the rows c, as a multiple of the gap allowed.
    /// </summary>
    public double Measure(ReadOnlySpan<double> x, ReadOnlySpan<double> slopes, Tolerance tolerance, Span<double> total)
    {
        total.Clear();
        foreach (var (weight, term) in problem.Subtracted.Parts)
        {
            if (!term.Is(Traits.Differentiable))
                continue;
            term.Gradient(x, part);
            Vec.AddScaled(weight, part, total);
        }

        double excess = 0;
        foreach (Coupling term in terms)
        {
            term.Map.Adjoint(x, term.Rows(slopes), part);
            Vec.AddScaled(1, part, total);
            excess = Math.Max(excess, Excess(term, x, term.Rows(slopes), tolerance));
        }

        return excess;
    }

    private double Excess(Coupling term, ReadOnlySpan<double> x, ReadOnlySpan<double> y, Tolerance tolerance)
    {
        Vec.Grow(ref rows, term.Size);
        Vec.Grow(ref shifted, term.Size);
        Vec.Grow(ref nearest, term.Size);
        Span<double> c = rows.AsSpan(0, term.Size), v = shifted.AsSpan(0, term.Size), z = nearest.AsSpan(0, term.Size);
        term.Map.Apply(x, c);

        // At this step a slope that is off by the tolerance moves a row by the gap that is allowed.
        double scale = Tolerance.GapShare * Vec.MaxAbs(c), step = scale / Math.Max(Vec.MaxAbs(y), term.Slope);
        if (!(step > 0 && double.IsFinite(step)))
            return double.PositiveInfinity;
        Vec.Step(c, step, y, v);
        term.Outer.Prox(v, step, z, afresh: true);
        return Vec.MaxDistance(c, z) / (tolerance.Absolute ?? tolerance.Relative * scale);
    }
}
