namespace DcOpt;

/// <summary>Points in all the sets of a problem.</summary>
internal static class FeasiblePoint
{
    /// <summary>The limit on the steps of the augmented Lagrangian in a search.</summary>
    private const int MaxOuterSteps = 40;

    /// <summary>Tries the start, then zero, then the augmented Lagrangian from the start.</summary>
    public static bool TryFind(Problem problem, ReadOnlySpan<double> start, Tolerance tolerance, Span<double> point)
    {
        start.CopyTo(point);
        if (!problem.IsConstrained)
            return true;
        Problem sets = problem.WithoutFunctions(null);
        var certifier = new Certifier(sets, tolerance);
        if (IsFeasible(certifier, point))
            return true;
        point.Clear();
        problem.Simple.Enter(point);
        Method search = Planner.Plan(sets, Request.Inner);
        search.Start(start);
        for (int step = 0; !IsFeasible(certifier, point); step++)
        {
            if (step == MaxOuterSteps || SolveScope.ShouldStop())
                return false;
            if (search.Step() is not (Progress.Moved or Progress.Settled))
                return false;
            search.X.CopyTo(point);
        }

        return true;
    }

    /// <summary>The caller's point, which must lie in every set to the tolerance, moved into the domain of P.</summary>
    public static double[] Checked(Problem problem, Values given, Tolerance tolerance, string name)
    {
        Shape.Common(given.Finite(name).Shape, name, problem.Binding.Shape, "x");
        double[] entries = given.Expand(problem.Size);
        double[] point = [.. entries];
        problem.Simple.Enter(point);
        double outside = Vec.MaxDistance(point, entries);
        Require.That(
            outside <= (tolerance.Absolute ?? tolerance.Relative * Vec.MaxAbs(point)),
            $"{name} must satisfy every constraint, but lies {Require.Text(outside)} outside the bounds or a set.");
        if (!problem.IsConstrained)
            return point;
        Certificate certificate = new Certifier(problem.WithoutFunctions(null), tolerance).Evaluate(point, new());
        Require.That(
            certificate.ViolationExcess <= 1,
            $"{name} must satisfy every constraint, but violates {certificate.MostViolated?.Label ?? "one"}.");
        return point;
    }

    private static bool IsFeasible(Certifier certifier, ReadOnlySpan<double> point) =>
        certifier.Evaluate(point, new()).ViolationExcess <= 1;
}
