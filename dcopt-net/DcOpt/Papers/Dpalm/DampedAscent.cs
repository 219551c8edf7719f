namespace DcOpt;

/// <summary>
/// Steps 2 and 3 of Algorithm 1 in Dahal, Liu and Xu (2023): the usual step of the multipliers, cut to a summable
/// length so that they stay bounded.
/// </summary>
/// <param name="problem">The problem.</param>
/// <param name="lagrangian">Holds the multipliers, and the rows at the new point.</param>
/// <param name="settings">The settings.</param>
internal sealed class DampedAscent(Problem problem, Envelope lagrangian, DpalmSettings settings)
{
    private readonly int[] groupOfRow = Groups(problem, settings.DampsEachConstraint);
    private readonly double[] squaredLengths = new double[Math.Max(problem.Couplings.Length, 2)];

    /// <summary>Moves the multipliers towards those of a full step.</summary>
    /// <param name="full">The multipliers after a full step.</param>
    /// <param name="bound">vₖ = wₖ.</param>
    /// <param name="rowWeights">The weight of each row in the length of a step; empty for 1.</param>
    public void Step(ReadOnlySpan<double> full, double bound, ReadOnlySpan<double> rowWeights)
    {
        Measure(full, rowWeights);
        foreach (Coupling coupling in problem.Couplings)
        {
            if (!coupling.IsSet && !settings.SmoothsAboutMultipliers)
                continue;
            for (int row = coupling.Offset; row < coupling.Offset + coupling.Size; row++)
            {
                double share = coupling.IsSet ? Math.Min(1, bound / Math.Sqrt(squaredLengths[groupOfRow[row]])) : 1;
                lagrangian.Shift[row] += share * (full[row] - lagrangian.Shift[row]);
            }
        }
    }

    /// <summary>Numbers the rows that share a step size: by constraint, or 0 for equalities and 1 for others.</summary>
    private static int[] Groups(Problem problem, bool byConstraint)
    {
        var groups = new int[problem.RowCount];
        foreach (var (index, coupling) in problem.Couplings.Index())
        {
            for (int k = 0; k < coupling.Size; k++)
            {
                var (lower, upper) = Limits.At(coupling.Outer.Box, k);
                int kind = lower == upper ? 0 : 1;
                groups[coupling.Offset + k] = byConstraint ? index : kind;
            }
        }

        return groups;
    }

    /// <summary>The length of each group's full step, which is β‖Ax − b‖ or β‖[g(x)]₊‖.</summary>
    private void Measure(ReadOnlySpan<double> full, ReadOnlySpan<double> rowWeights)
    {
        squaredLengths.AsSpan().Clear();
        foreach (Coupling coupling in problem.Couplings)
        {
            for (int k = 0; coupling.IsSet && k < coupling.Size; k++)
            {
                int row = coupling.Offset + k;
                var (lower, upper) = Limits.At(coupling.Outer.Box, k);
                if (coupling.Outer.IsSeparable && lower < lagrangian.Rows[row] && lagrangian.Rows[row] < upper)
                    continue;
                double weight = rowWeights.IsEmpty ? 1 : rowWeights[row];
                squaredLengths[groupOfRow[row]] += Math.Pow((full[row] - lagrangian.Shift[row]) * weight, 2);
            }
        }
    }
}
