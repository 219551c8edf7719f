namespace DcOpt;

/// <summary>Finds a point in all the sets of a problem: the start, else zero, else by the augmented Lagrangian.</summary>
internal static class FeasiblePoint
{
    private const int MaxOuterSteps = 40;

    public static bool TryFind(Problem problem, ReadOnlySpan<double> start, Tolerance tolerance, Span<double> point)
    {
        start.CopyTo(point);
        if (!problem.IsConstrained)
            return true;
        Problem sets = problem.WithoutFunctions(null);
        var certifier = new Certifier(sets, tolerance);
        var evidence = new Evidence();
        if (certifier.Evaluate(point, evidence).ViolationExcess <= 1)
            return true;
        point.Clear();
        problem.Simple.Enter(point);
        var search = new AugmentedLagrangian(sets, null);
        search.Start(start);
        for (int step = 0; !(certifier.Evaluate(point, evidence).ViolationExcess <= 1); step++)
        {
            if (step == MaxOuterSteps || SolveScope.ShouldStop() || search.Step() is not (Progress.Moved or Progress.Settled))
                return false;
            search.X.CopyTo(point);
        }

        return true;
    }
}
