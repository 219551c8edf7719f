namespace DcOpt;

/// <summary>The prox of a whole expression: in closed form if there is one, or by a solve if it is convex.</summary>
internal static class GlobalProx
{
    // The solve aims at this tolerance, and settles for the default one if it cannot get there.
    private const double TightTolerance = 1e-10;

    // The relative accuracy of the Lipschitz constants that decide whether the problem is convex.
    private const double ConcavityAccuracy = 1e-8;

    public static double[] Solve(Term term, Values v, double step)
    {
        var model = new Model(term, [], v.Shape);
        Require.That(model.Bounds?.IsEmpty != true, "The boxes in this expression have no point in common.");
        Problem problem = ProblemBuilder.Build(model, model.BindingAt(v.Span));
        if (InClosedForm(problem, v.Span, step) is { } exact)
            return exact;
        if (problem.Couplings.Length > 0 && IsOneProxOnChain(term, v, step))
            return BySolve(term, v, step);
        double concavity = Sum.Effective(term).Sum(part => Concavity(part, problem.Binding));
        Require.That(
            step * concavity < 1,
            $"{term} has no closed-form prox, and at this step its prox problem is not known to be convex.");
        return BySolve(term, v, step);
    }

    /// <summary>
    /// Whether the solve ends at the global minimum, even under a count of jumps.
    /// </summary>
    private static bool IsOneProxOnChain(Term term, Values v, double step)
    {
        var model = new Model(step * term + new SquaredDistance(v), [], v.Shape);
        return ChainForm.Of(ProblemBuilder.Build(model, model.BindingAt(v.Span))) is { IsOneProx: true };
    }

    private static double Concavity(Summand part, Binding binding) =>
        TermSum.WeakConvexityOf(part with { Term = part.Term.Bind(binding) }, ConcavityAccuracy);

    private static double[] BySolve(Term term, Values v, double step)
    {
        Term objective = step * term + new SquaredDistance(v);
        var options = new SolverOptions { Improve = false };
        Solution solution = Solver.Minimize(objective, v, options: options with { Tolerance = TightTolerance });
        if (!solution.Success)
            solution = Solver.Resume(objective, solution, options: options);
        Require.That(solution.Success, $"The prox of {term} was not found. {solution.Message}");
        return solution.X;
    }

    /// <summary>Null if there is no closed form.</summary>
    private static double[]? InClosedForm(Problem problem, ReadOnlySpan<double> v, double step)
    {
        if (problem.Couplings.Length > 0 || !problem.Opaque.IsEmpty)
            return null;
        if (Divide(problem) is not var (quadratics, simple))
            return null;
        var (centre, steps) = AbsorbQuadratics(quadratics, v, step);
        if (!(steps.Min() > 0) || !Vec.IsFinite(steps))
            return null;
        bool isUniform = !steps.AsSpan().ContainsAnyExcept(steps[0]);
        if (!problem.Subtracted.IsEmpty)
            return isUniform ? ByBestPiece(problem, centre, steps[0]) : null;

        var u = new double[v.Length];
        if (isUniform)
        {
            simple.Prox(centre, steps[0], u, afresh: true);
            return u;
        }

        if (!simple.IsSeparable)
            return null;
        for (int j = 0; j < v.Length; j++)
            u[j] = simple.ProxAt(j, centre[j], steps[j]);
        return u;
    }

    /// <summary>The diagonal quadratics and the one prox beside them, which may be that of a smooth term.</summary>
    private static (TermSum Quadratics, ProxPart Simple)? Divide(Problem problem)
    {
        if (problem.Smooth.IsDiagonal)
            return (problem.Smooth, problem.Simple);
        ILookup<bool, Summand> parts = problem.Smooth.Parts.ToLookup(part => part.Term is IDiagonalQuadratic);
        var simple = new ProxPart(problem.Size);
        bool isAlone = problem.Simple.IsEmpty && problem.Subtracted.IsEmpty;
        return isAlone && parts[false].ToArray() is [{ Weight: > 0 } only] && simple.TryAbsorb(only.Weight, only.Term)
            ? (new TermSum([.. parts[true]], problem.Size), simple)
            : null;
    }

    /// <summary>Diagonal quadratics only move the centre of a prox, and change its step in each entry.</summary>
    private static (double[] Centre, double[] Steps) AbsorbQuadratics(
        TermSum quadratics, ReadOnlySpan<double> v, double step)
    {
        var gradient = new double[v.Length];
        var centre = new double[v.Length];
        var steps = new double[v.Length];
        quadratics.Gradient(v, gradient);
        for (int j = 0; j < v.Length; j++)
        {
            double curvature = 0;
            foreach (var (weight, term) in quadratics.Parts)
                curvature += weight * ((IDiagonalQuadratic)term).CurvatureAt(j);
            steps[j] = curvature == 0 ? step : 1 / (1 / step + curvature);
            centre[j] = v[j] - steps[j] * gradient[j];
        }

        return (centre, steps);
    }

    /// <summary>With a maximum of affine pieces subtracted, the prox is the best of the pieces' own.</summary>
    private static double[]? ByBestPiece(Problem problem, double[] centre, double step)
    {
        var origin = new double[centre.Length];
        problem.Simple.Enter(origin);
        bool isThresholdingInCone = problem.Simple is { Core: null, Box: null or { IsCone: true } };
        bool suitsAnyProx = problem.Subtracted.Parts.All(part => part.Term is IMaxOfPieces { SuitsAnyProx: true });
        if (!problem.Subtracted.All(Traits.MaxOfAffine) || !(suitsAnyProx || isThresholdingInCone))
            return null;

        var chooser = new PieceChooser(problem) { WithMixtures = true };
        var slope = new double[centre.Length];
        if (!chooser.Choose(origin, centre, step, eta: double.MaxValue, slope))
            return null;
        var u = new double[centre.Length];
        chooser.Land(slope, u);
        return u;
    }
}
