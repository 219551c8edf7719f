namespace DcOpt;

/// <summary>
/// Chooses a piece of Σ lam·‖x_g‖. A norm has a ball of pieces at zero, and the best one points along the step that
/// would be taken without it.
/// </summary>
/// <param name="norms">The bound term.</param>
internal sealed class GroupNormPieces(RadialPenalty norms)
{
    private readonly Groups groups = norms.Groups;
    private readonly Values lam = norms.Penalty.Lam;
    private readonly double[] landing = new double[norms.Size];
    private readonly double[] trial = new double[norms.Size];

    /// <summary>On entry the slope is a subgradient at x. Returns whether no piece was overlooked.</summary>
    public bool Choose(ReadOnlySpan<double> x, double eta, PieceJudge judge, Span<double> slope)
    {
        if (!DropGroupsAtKinks(x, eta, slope))
            return true;
        judge.Move(trial, landing);
        Vec.AddScaled(1, x, landing);
        for (int g = 0; g < groups.Count; g++)
        {
            if (!IsNearKink(g, x, eta))
                continue;
            PointAlongStep(g, judge);
            if (judge.IsSeparable && IsTrialBetter(g, x, judge, slope))
                groups.Scale(g, 1, trial, null, slope);
        }

        if (!judge.IsSeparable && judge.Cost(trial, norms.Value(x) - Vec.Dot(trial, x)) < judge.Cost(slope, 0))
            trial.CopyTo(slope);
        return judge.IsSeparable;
    }

    /// <summary>Makes the trial the slope with zeros for the groups near a kink; returns whether any is.</summary>
    private bool DropGroupsAtKinks(ReadOnlySpan<double> x, double eta, ReadOnlySpan<double> slope)
    {
        bool hasKink = false;
        slope.CopyTo(trial);
        for (int g = 0; g < groups.Count; g++)
        {
            if (!IsNearKink(g, x, eta))
                continue;
            groups.Scale(g, 0, x, null, trial);
            hasKink = true;
        }

        return hasKink;
    }

    private bool IsNearKink(int g, ReadOnlySpan<double> x, double eta) => 2 * lam[g] * groups.Norm(g, x) <= eta;

    private bool IsTrialBetter(int g, ReadOnlySpan<double> x, PieceJudge judge, ReadOnlySpan<double> slope) =>
        groups.Norm(g, x) == 0 || GroupCost(g, x, judge, trial) < GroupCost(g, x, judge, slope);

    private double GroupCost(int g, ReadOnlySpan<double> x, PieceJudge judge, ReadOnlySpan<double> slope)
    {
        double cost = 0;
        foreach (int j in groups[g])
            cost += judge.CoordinateCost(j, slope[j]) - slope[j] * x[j];
        return cost;
    }

    private void PointAlongStep(int g, PieceJudge judge)
    {
        double radius = lam[g];
        double norm = groups.Norm(g, landing);
        if (norm > 0)
        {
            groups.Scale(g, radius / norm, landing, null, trial);
            return;
        }

        // The step leaves the group at zero, so the whole weight goes to the coordinate that gains most from it.
        var best = (Gain: 0.0, Index: groups[g][0], Slope: radius);
        foreach (int j in judge.IsSeparable ? groups[g] : [])
        {
            double up = judge.CoordinateCost(j, radius);
            double down = judge.CoordinateCost(j, -radius);
            double gain = judge.CoordinateCost(j, 0) - Math.Min(up, down);
            if (gain > best.Gain)
                best = (gain, j, up <= down ? radius : -radius);
        }

        trial[best.Index] = best.Slope;
    }
}
