namespace DcOpt;

// Verdicts on the rows of boxes that need no probes.
internal sealed partial class RowGaps
{
    /// <summary>
    /// Whether all rows are boxes, and within the least that <see cref="Limit"/> can be of the limits that their
    /// multipliers point to. No step makes a gap larger than that distance, so the scales cannot matter then.
    /// </summary>
    public bool AreNegligible(
        ReadOnlySpan<double> x,
        ReadOnlySpan<double> multipliers,
        Tolerance tolerance,
        double leastShare,
        out Totals totals)
    {
        totals = default;
        if (tolerance.Absolute is not null || !Array.TrueForAll(problem.Couplings, coupling => coupling.IsBox))
            return false;
        scales.Spread(x, x, scales.ByX);
        foreach (Coupling coupling in problem.Couplings)
        {
            coupling.Map.Apply(x, coupling.Rows(values));
            for (int k = 0, row = coupling.Offset; k < coupling.Size; k++, row++)
            {
                double c = values[row], y = multipliers[row], violation = Violation(coupling, k);
                var (lower, upper) = Limits.At(coupling.Outer.Box, k);
                double gap = y == 0 ? violation : Math.Max(violation, Math.Abs(c - (y > 0 ? upper : lower)));
                double scale = tolerance.Tighten(scales.ByX[row], 0, leastShare);
                double limit = tolerance.Relative * Tolerance.GapShare * Math.Max(scale, RoundingOfValue * Math.Abs(c));
                double slackness = Slackness(coupling.Outer.Box, k, c, y);
                totals.Add(violation, slackness, Certifier.Ratio(gap, limit), Certifier.Ratio(violation, limit));
            }
        }

        return totals.Excess <= 1;
    }

    /// <summary>The gaps of boxes against a bound on the residuals themselves, which needs no scales.</summary>
    public Totals MeasureBoxes(ReadOnlySpan<double> x, ReadOnlySpan<double> multipliers, double limit)
    {
        Totals totals = default;
        foreach (Coupling coupling in problem.Couplings)
        {
            coupling.Map.Apply(x, coupling.Rows(values));
            for (int k = 0, row = coupling.Offset; k < coupling.Size; k++, row++)
            {
                double violation = Violation(coupling, k);
                double slackness = Slackness(coupling.Outer.Box, k, values[row], multipliers[row]);
                totals.MostViolated = violation > totals.Violation ? coupling : totals.MostViolated;
                totals.Add(violation, slackness, Math.Max(violation, slackness) / limit, violation / limit);
            }
        }

        return totals;
    }

    /// <summary>Whether a row of a box is violated by far more than the most that <see cref="Limit"/> can be.</summary>
    public bool IsSurelyViolated(ReadOnlySpan<double> x, Tolerance tolerance)
    {
        if (!Array.Exists(problem.Couplings, coupling => coupling.IsBox))
            return false;
        scales.SpreadWidely(x, scales.ByX);
        foreach (Coupling coupling in problem.Couplings)
        {
            if (!coupling.IsBox)
                continue;
            coupling.Map.Apply(x, coupling.Rows(values));
            for (int k = 0, row = coupling.Offset; k < coupling.Size; k++, row++)
            {
                double scale = Math.Max(scales.ByX[row], Math.Abs(values[row]));
                if (Violation(coupling, k) > (tolerance.Absolute ?? tolerance.ForSingles().Relative * scale))
                    return true;
            }
        }

        return false;
    }
}
