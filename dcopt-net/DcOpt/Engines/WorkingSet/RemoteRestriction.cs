namespace DcOpt;

/// <summary>
/// Proximal Newton steps on a working set, for a loss whose every evaluation is a round of communication. Unlike
/// <see cref="RestrictedProblem"/> it solves each model in full, g included, before it asks for anything more.
/// </summary>
internal sealed class RemoteRestriction : IRestrictedProblem
{
    private const int MaxNewtonSteps = 60, MaxLinearisations = 200, MaxGram = 2000;

    private readonly Problem problem, rest;
    private readonly IRemoteLoss loss;
    private readonly double weight;
    private readonly Func<double, double, double> allowance;
    private readonly CoordinateNewton solver;
    private readonly GramModel model = new();
    private readonly double[] whole, ridges, anchor, start, point, gradient, restSlopes, allowed, norms;
    private double lossValue, damping;

    /// <param name="problem">A problem that <see cref="Fits"/>.</param>
    /// <param name="allowance">The residual to reach in an entry, given the force on it and its sensitivity.</param>
    public RemoteRestriction(Problem problem, Func<double, double, double> allowance)
    {
        int n = problem.Size;
        (weight, Term term) = problem.Smooth.Parts.Single(part => part.Term is IRemoteLoss);
        (this.problem, this.allowance, loss, solver) = (problem, allowance, (IRemoteLoss)term, CoordinateNewton.For(problem.Simple, n));
        var diagonalTerms = new TermSum([.. problem.Smooth.Parts.Where(part => part.Term != term)], n);
        rest = problem.With(problem.Tilt, keepSubtracted: true, smooth: diagonalTerms);
        ridges = [.. Enumerable.Range(0, n).Select(j => diagonalTerms.Parts.Sum(part => part.Weight * ((IDiagonalQuadratic)part.Term).CurvatureAt(j)))];
        int most = Math.Min(n, MaxGram);
        (whole, anchor, start, point) = (new double[n], new double[most], new double[most], new double[most]);
        (gradient, restSlopes, allowed, norms) = (new double[most], new double[most], new double[most], new double[most]);
    }

    public WorkingColumns Set => loss.Selected;

    public bool IsOutOfReach => Set.Count > MaxGram;

    public bool FormsGramOften => !loss.IsQuadratic;

    public bool IsCheap => loss.IsQuadratic;

    public static bool Fits(Problem problem) =>
        problem is { Couplings: [], Opaque.IsEmpty: true, Simple: { IsSeparable: true } or { Radial: not null } }
        && problem.Smooth.Parts.Count(part => part.Term is IRemoteLoss) == 1
        && problem.Smooth.Parts.All(part => part is { Term: IDiagonalQuadratic { IsAffine: true } } or { Weight: > 0, Term: IDiagonalQuadratic or IRemoteLoss });

    public double CurvatureAt(int j, double meanCurvature) => Math.Max(weight * Set.SquaredNorms[j] + Ridge(j), 1e-100);

    public double LeastCurvature(double meanCurvature) => Math.Max(weight * Set.LeastSquaredNorm, 1e-100);

    // The curvatures at zero stand for those everywhere, which saves a round in each iteration.
    public double MeanCurvature() => 1;

    public void Solve(Span<double> x, ReadOnlySpan<double> wholeGradient, double loose)
    {
        int count = Set.Count;
        solver.MayJump = true;
        for (int step = 0; step < MaxNewtonSteps && !SolveScope.ShouldStop(); step++)
        {
            double value = problem.Gradient(x, whole);
            Gather(whole, gradient);
            Gather(x, point);
            lossValue = value - rest.Value(x);
            if (step > 0 && IsMet(loose))
                return;
            value += problem.Simple.Value(x);
            Gather(x, anchor);
            BuildModel(x);
            MinimiseModel(x, loose);
            if (loss.IsQuadratic || point.AsSpan(0, count).SequenceEqual(anchor.AsSpan(0, count)) || !SearchLine(x, value))
                return;
        }
    }

    public bool TrySolveWithin(Span<double> x, Span<double> lossGradient) => false;

    public void Sensitivity(ReadOnlySpan<double> x, Span<double> result)
    {
        Gather(x, point);
        double reach = Reach();
        result.Clear();
        for (int k = 0; k < Set.Count; k++)
            result[Set.Members[k]] = norms[k] * reach;
    }

    private double Ridge(int j) => ridges[j] + (problem.Tilt?.Curvature ?? 0);

    private void Gather(ReadOnlySpan<double> source, Span<double> onSet)
    {
        for (int k = 0; k < Set.Count; k++)
            onSet[k] = source[Set.Members[k]];
    }

    /// <summary>The size of the predictions, which the residuals are measured against.</summary>
    private double Reach()
    {
        double reach = 1e-3 * Math.Sqrt(2 * Math.Abs(lossValue));
        for (int k = 0; k < Set.Count; k++)
            reach = Math.Max(reach, norms[k] * Math.Abs(point[k]));
        return reach;
    }

    /// <summary>Whether the point is accurate enough. Also sets the residuals that the next model may leave.</summary>
    private bool IsMet(double loose)
    {
        double reach = Reach();
        bool isMet = true;
        solver.Residuals(Set.Members, point, gradient, allowed);
        for (int k = 0; k < Set.Count; k++)
        {
            double sensitivity = norms[k] * reach, floor = Math.Max(loose, 4 * Vec.Epsilon * sensitivity);
            double limit = Math.Max(allowance(Math.Abs(gradient[k]), sensitivity), floor);
            isMet &= allowed[k] <= limit;
            allowed[k] = Math.Max(0.3 * limit, 1e-300);
        }

        return isMet;
    }

    private void BuildModel(ReadOnlySpan<double> x)
    {
        SquareMatrix hessian = loss.SelectedHessian(x);
        Span<double> shift = start;
        for (int k = 0; k < Set.Count; k++)
        {
            int j = Set.Members[k];
            double typical = weight * (loss.IsQuadratic ? hessian[k, k] : Math.Max(hessian[k, k], Set.SquaredNorms[j]));
            shift[k] = Ridge(j) + (loss.IsQuadratic ? 0 : (damping + 1e-14) * typical);
            norms[k] = Math.Sqrt(typical + Ridge(j));
        }

        model.Load(hessian, weight, shift);
    }

    /// <summary>Moves x to a critical point of the loss's model plus the true rest, without a round.</summary>
    private void MinimiseModel(Span<double> x, double loose)
    {
        ReadOnlySpan<int> members = Set.Members;
        rest.Gradient(x, whole);
        for (int pass = 0; pass < MaxLinearisations && (!IsMet(loose) || pass == 0) && !SolveScope.ShouldStop(); pass++)
        {
            Gather(whole, restSlopes);
            Gather(x, start);
            model.SetSlopes(gradient);
            solver.Solve(model, members, point, allowed);
            for (int k = 0; k < members.Length; k++)
                x[members[k]] = point[k];
            rest.Gradient(x, whole);
            for (int k = 0; k < members.Length; k++)
                gradient[k] = model.Slope(k) + (whole[members[k]] - restSlopes[k] - Ridge(members[k]) * (point[k] - start[k]));
            if (Vec.MaxDistance(point.AsSpan(0, members.Length), start) is not (> 0 and < 1e50))
                return;
        }
    }

    /// <summary>Each trial is a round, so after a few the model is damped instead. False once that cannot help.</summary>
    private bool SearchLine(Span<double> x, double before)
    {
        ReadOnlySpan<int> members = Set.Members;
        double noise = 1e-13 * (Math.Abs(lossValue) + Math.Abs(before));
        for (double length = 1; length > 0.01; length /= 4)
        {
            for (int k = 0; length < 1 && k < members.Length; k++)
                x[members[k]] = Limits.Clip(problem.Simple.Box, members[k], anchor[k] + length * (point[k] - anchor[k]));
            if (problem.Gradient(x, whole) + problem.Simple.Value(x) <= before + (length == 1 ? noise : -noise))
            {
                damping = length == 1 ? damping / 10 : Math.Max(3 * damping, 1e-4);
                return true;
            }

            solver.MayJump = false;
        }

        for (int k = 0; k < members.Length; k++)
            x[members[k]] = anchor[k];
        damping = Math.Clamp(100 * damping, 1e-2, 1e8);
        return damping < 1e8;
    }
}
