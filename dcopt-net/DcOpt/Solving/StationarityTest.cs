namespace DcOpt;

/// <summary>Says what a passed certificate has established, by looking at the other sides of kinks.</summary>
internal sealed class StationarityTest(Problem problem, Certifier certifier)
{
    public DirectionalTest Directional => field ??= new(problem, certifier);

    public ConstraintKinks Kinks => field ??= new(problem, certifier);

    /// <summary>The outcome must be that of the certifier's last evaluation.</summary>
    public Outcome Label(Outcome outcome)
    {
        bool isCertified = outcome.Converged && outcome.Certificate.Passes;
        if (!isCertified)
            return outcome with { Stationarity = Stationarity.None };
        return outcome with { Stationarity = outcome.IsSampled ? EstablishedBySamples() : Established(outcome.X) };
    }

    /// <summary>Gradients that cancel rule out every way down only if all kinks are convex.</summary>
    private Stationarity EstablishedBySamples()
    {
        if (!Ridges.AreRuledOut(problem))
            return Stationarity.Critical;
        return problem.IsConstrained ? Stationarity.Kkt : Stationarity.DStationary;
    }

    private Stationarity Established(double[] x)
    {
        if (problem.IsConstrained)
            return IsAtUnbalancedKink(x) ? Stationarity.Critical : Stationarity.Kkt;
        bool isDirectional = problem.Opaque.All(Traits.ConvexKinks)
            && (problem.Subtracted.All(Traits.Differentiable) || Directional.Passes(x));
        return isDirectional ? Stationarity.DStationary : Stationarity.Critical;
    }

    private bool IsAtUnbalancedKink(double[] x)
    {
        if (!ConstraintKinks.MayOccur(problem))
            return false;
        double[] unused = new double[x.Length];
        return Enumerable.Range(0, ConstraintKinks.Samples).Any(sample => Kinks.IsUnbalanced(x, sample, unused));
    }
}
