using static DcOpt.NonsmoothSettings;

namespace DcOpt;

/// <summary>
/// Sets the prices of an exact penalty. They must exceed the multipliers, but steeper kinks cost accuracy, so each
/// starts from the scales and rises only while its constraint is violated, as in Curtis, Mitchell and Overton (2017).
/// </summary>
internal sealed class Prices(Problem problem, ExactPenalty penalty, SampleScales scales)
{
    private readonly double[] rows = new double[problem.RowCount], nearest = new double[problem.RowCount];
    private readonly double[] inside = new double[problem.Size];
    private int rises, falls;

    /// <summary>Whether no price that rounding would allow has been enough.</summary>
    public bool AreExhausted => rises >= Price.MaxRises;

    public void Start(ReadOnlySpan<double> x)
    {
        rises = falls = 0;
        double worth = Price.First * scales.Change;
        penalty.SetPrice = worth / Vec.MaxAbs(scales.Lengths);

        // Any price holds a bound. One like the slopes within it gives the mildest kink.
        penalty.BoundPrice = scales.Change / Vec.Norm(scales.Lengths) / Math.Sqrt(problem.Size);
        foreach (Coupling coupling in problem.Couplings)
        {
            if (!coupling.IsSet)
                continue;
            coupling.Map.Apply(x, coupling.Rows(rows));
            coupling.Outer.Prox(coupling.Rows(rows), 1, coupling.Rows(nearest));
            coupling.Measure(x, scales.Floor);
            for (int k = 0, row = coupling.Offset; k < coupling.Size; k++, row++)
            {
                double scale = Math.Max(coupling.RowScales[k], Math.Abs(rows[row] - nearest[row]));
                penalty.RowPrices[row] = worth / (scale > 0 && double.IsFinite(scale) ? scale : 1);
            }
        }
    }

    /// <summary>
    /// Along a curved constraint the steps are as short as its price is high. So after a long descent the prices fall,
    /// unless one has ever had to rise.
    /// </summary>
    public bool TryLower(ReadOnlySpan<double> x, int steps)
    {
        bool isCurved = !problem.HasOnlyAffineMaps || penalty.HasSet;
        if (!isCurved || rises > 0 || steps < Price.SlowSteps + Price.SlowStepsPerEntry * problem.Size)
            return false;
        if (falls >= Price.MaxFalls || LargestViolation(x) > Price.OffConstraints)
            return false;
        falls++;
        Vec.Scale(1 / Price.Growth, penalty.RowPrices);
        penalty.SetPrice /= Price.Growth;
        return true;
    }

    /// <summary>Raises the prices again if a fall has let the point leave the constraints.</summary>
    public bool TryUndoFall(ReadOnlySpan<double> x) => falls > 0 && rises == 0 && TryRaise(x, Price.OffConstraints);

    /// <summary>Raises the prices of what is violated at a point within the bounds. False if nothing is.</summary>
    public bool TryRaise(ReadOnlySpan<double> x, double allowedShare)
    {
        x.CopyTo(inside);
        problem.Simple.Enter(inside);
        bool hasRisen = Vec.MaxDistance(x, inside) > allowedShare * Vec.MaxAbs(x);
        if (hasRisen)
            penalty.SetPrice *= Price.Growth;
        foreach (Coupling coupling in problem.Couplings)
        {
            Span<double> c = coupling.Rows(rows), z = coupling.Rows(nearest);
            Span<double> prices = coupling.Rows(penalty.RowPrices);
            if (coupling.RelativeViolation(x, problem.Small(x), c, z) <= allowedShare)
                continue;
            hasRisen = true;
            for (int k = 0; k < c.Length; k++)
            {
                if (!coupling.IsBox || Math.Abs(c[k] - z[k]) > allowedShare * coupling.RowScales[k])
                    prices[k] *= Price.Growth;
            }
        }

        rises += hasRisen ? 1 : 0;
        return hasRisen;
    }

    public bool IsClearlyInfeasible(ReadOnlySpan<double> x) =>
        LargestViolation(x) > Price.ClearViolation * scales.Tolerance.Relative;

    private double LargestViolation(ReadOnlySpan<double> x)
    {
        double largest = 0, small = problem.Small(x);
        foreach (Coupling each in problem.Couplings)
            largest = Math.Max(largest, each.RelativeViolation(x, small, each.Rows(rows), each.Rows(nearest)));
        return largest;
    }
}
