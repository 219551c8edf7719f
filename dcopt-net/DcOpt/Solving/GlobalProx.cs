namespace DcOpt;

/// <summary>The prox of a whole expression: in closed form where there is one, and by a solve where the problem is convex.</summary>
internal static class GlobalProx
{
    public static double[] Solve(Term term, Values v, double step)
    {
        var model = new Model(term, [], v.Shape);
        Require.That(model.Bounds?.IsEmpty != true, "The boxes in this expression have no point in common.");
        Problem problem = ProblemBuilder.Build(model, model.BindingAt(v.Span));
        if (InClosedForm(problem, v.Span, step) is { } exact)
            return exact;
        double concavity = Sum.Effective(term).Sum(part => Concavity(part, problem.Binding));
        Require.That(step * concavity < 1, $"{term} has no closed-form prox, and at this step its prox problem is not known to be convex.");
        Term objective = step * term + new SquaredDistance(v);
        Solution solution = Solver.Minimize(objective, v, options: new() { Tolerance = 1e-10, Improve = false });
        solution = solution.Success ? solution : Solver.Resume(objective, solution, options: new() { Improve = false });
        Require.That(solution.Success, $"The prox of {term} was not found. {solution.Message}");
        return solution.X;
    }

    private static double Concavity(Summand part, Binding binding) =>
        part.Weight > 0 ? part.Weight * part.Term.Bind(binding).WeakConvexity() : -part.Weight * part.Term.Bind(binding).Lipschitz(1e-8);

    /// <summary>Diagonal quadratics only move the centre and change the step; a subtracted maximum takes its best piece.</summary>
    private static double[]? InClosedForm(Problem problem, ReadOnlySpan<double> v, double step)
    {
        if (problem.Couplings.Length > 0 || !problem.Opaque.IsEmpty || !problem.Smooth.Parts.All(part => part.Term is IDiagonalQuadratic))
            return null;
        double[] centre = new double[v.Length], steps = new double[v.Length], u = new double[v.Length];
        problem.Smooth.Gradient(v, centre);
        for (int j = 0; j < v.Length; j++)
        {
            double curvature = 0;
            foreach (var (weight, term) in problem.Smooth.Parts)
                curvature += weight * ((IDiagonalQuadratic)term).CurvatureAt(j);
            steps[j] = curvature == 0 ? step : 1 / (1 / step + curvature);
            centre[j] = v[j] - steps[j] * centre[j];
        }

        bool isUniform = !steps.AsSpan().ContainsAnyExcept(steps[0]);
        if (!(steps.Min() > 0) || !Vec.IsFinite(steps) || !(isUniform || (problem.Simple.IsSeparable && problem.Subtracted.IsEmpty)))
            return null;
        if (!problem.Subtracted.IsEmpty)
            return ByBestPiece(problem, centre, steps[0]);
        if (isUniform)
            problem.Simple.Prox(centre, steps[0], u, afresh: true);
        for (int j = 0; !isUniform && j < v.Length; j++)
            u[j] = problem.Simple.ProxAt(j, centre[j], steps[j]);
        return u;
    }

    private static double[]? ByBestPiece(Problem problem, double[] centre, double step)
    {
        var chooser = new PieceChooser(problem) { WithMixtures = true };
        double[] origin = new double[centre.Length], xi = new double[centre.Length], u = new double[centre.Length];
        problem.Simple.Enter(origin);
        bool isPlain = problem.Simple.IsEmpty || (problem.Simple is { Core: null, Box: null or { IsCone: true } });
        bool overBall = problem.Subtracted.Parts.Any(part => part.Term is not IMaxOfPieces { SuitsAnyProx: true });
        if (!problem.Subtracted.All(Traits.MaxOfAffine) || (overBall && !isPlain) || !chooser.Choose(origin, centre, step, double.MaxValue, xi))
            return null;
        chooser.Land(xi, u);
        return u;
    }
}
