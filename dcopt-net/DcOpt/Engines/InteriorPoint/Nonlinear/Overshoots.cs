using static DcOpt.BarrierSettings;

namespace DcOpt;

/// <summary>
/// Where a function flattens out, as √(1 + u²) does, a Newton step flies past the minimum. If a few entries among
/// thousands do that, the sums that a line search compares do not show it. So a step that is much longer in some
/// entries is judged by the slopes there, and those that it has reversed get the curvature of their secants.
/// </summary>
internal sealed class Overshoots(ScaledNlp nlp, CellModel model, NewtonStep step)
{
    private readonly double[] stiffness = new double[nlp.Size], curvatures = new double[nlp.Size];
    private readonly double[] before = new double[nlp.Lower.Length], after = new double[nlp.Lower.Length];
    private readonly double[] duals = new double[nlp.Rows];
    private bool isSuspect;
    private int refusals;

    public void Reset()
    {
        stiffness.AsSpan().Clear();
        refusals = 0;
    }

    /// <summary>Adds the curvature that earlier steps have shown to the model.</summary>
    public void Stiffen() => Vec.AddScaled(1, stiffness, model.Stiffness.AsSpan(0, nlp.Size));

    /// <summary>Looks at the step just planned from a point, which was differentiated last.</summary>
    public void Inspect(NlpPoint point)
    {
        ReadOnlySpan<double> move = step.Cells.AsSpan(0, nlp.Size);
        double longest = Vec.MaxAbs(move), reach = Math.Max(Vec.MaxAbs(point.Cells.AsSpan(0, nlp.Size)), 1);
        isSuspect = refusals < Spikes.MaxRefusals && step.Yield == 0
            && longest > Math.Max(Spikes.OverMean * Vec.SumAbs(move) / nlp.Size, Spikes.LeastShare * reach);
        if (!isSuspect)
            return;
        step.Duals.CopyTo(duals, 0);
        nlp.LagrangianGradient(duals, before);
        nlp.Hessian.Stored.CopyDiagonal(curvatures);
    }

    /// <summary>Whether to plan again, rather than go to the trial point, which was differentiated last.</summary>
    public bool Refuses(NlpPoint point, NlpPoint trial, double share)
    {
        if (isSuspect && TryRaise(point.Cells.AsSpan(0, nlp.Size), trial.Cells.AsSpan(0, nlp.Size), share))
        {
            refusals++;
            return true;
        }

        Vec.Scale(Spikes.Kept, stiffness);
        refusals = 0;
        return false;
    }

    private bool TryRaise(ReadOnlySpan<double> from, ReadOnlySpan<double> to, double share)
    {
        nlp.LagrangianGradient(duals, after);
        double longest = Vec.MaxDistance(from, to);
        bool isReversed = false;
        for (int j = 0; j < from.Length; j++)
        {
            double move = to[j] - from[j];
            if (Math.Abs(move) < Spikes.ShareOfLongest * longest || !(curvatures[j] > 0))
                continue;

            // A whole step would bring the model's slope to zero.
            double slope = after[j] + model.Slopes[j] + model.Stiffness[j] * move;
            double missed = (slope - (1 - share) * (before[j] + model.Slopes[j])) / move;
            double ratio = missed / (curvatures[j] + model.Stiffness[j] + step.Shift);
            if (ratio is not (> Spikes.LeastMissed and < Spikes.MostMissed))
                continue;
            stiffness[j] += Spikes.Margin * missed;
            isReversed |= 2 * Math.Abs(move) > longest;
        }

        return isReversed;
    }
}
