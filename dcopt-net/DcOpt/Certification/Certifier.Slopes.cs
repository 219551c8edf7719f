namespace DcOpt;

// The subgradients of g that a method offers, where the usual one does not balance.
internal sealed partial class Certifier
{
    /// <summary>ξ is a subgradient of g at x exactly when the prox of g takes x + tξ back to x.</summary>
    private double ExcessWith(ReadOnlySpan<double> x, ReadOnlySpan<double> subtractedSlope, double toBeat)
    {
        if (problem.Subtracted.Parts is not [var (weight, term)] || !term.Is(Traits.Prox | Traits.Convex))
            return toBeat;
        FindResidualWith(x, subtractedSlope);
        double step = Math.Max(Vec.MaxAbs(x), problem.Small(x)) / GradientSize;
        Vec.Grow(ref landing, x.Length);
        Vec.Step(x, step, subtractedSlope, trialGradient);
        term.ProxAfresh(trialGradient, step * weight, null, landing);
        for (int j = 0; j < x.Length; j++)
            trialResidual[j] += Math.Abs(landing[j] - x[j]) / step;
        return KeepTrialIfBetter(Excess(trialResidual), toBeat);
    }

    /// <summary>The same for terms on maps, whose slopes must be subgradients within a gap of their rows.</summary>
    private double ExcessWithMultipliers(ReadOnlySpan<double> x, ReadOnlySpan<double> slopes, double toBeat)
    {
        Vec.Grow(ref landing, x.Length);
        double ofGaps = (subtractedGaps ??= new(problem)).Measure(x, slopes, Tolerance, landing);
        FindResidualWith(x, landing);
        return KeepTrialIfBetter(Math.Max(Excess(trialResidual), ofGaps), toBeat);
    }

    private double KeepTrialIfBetter(double excess, double toBeat)
    {
        if (!(excess < toBeat))
            return toBeat;
        trialResidual.CopyTo(residual, 0);
        return excess;
    }
}
