namespace DcOpt;

/// <summary>
/// Working sets for a loss of Ax (Bertrand, Klopfenstein, Bannier, Gidel and Massias 2022). Each iteration reads A
/// once, adds the coordinates that violate optimality most, and solves the problem on the set.
/// </summary>
internal sealed class WorkingSet : Method
{
    private readonly Problem problem;
    private readonly ProxPart simple;
    private readonly RestrictedProblem restricted;
    private readonly Tolerance? tolerance;
    private readonly Groups? groups;
    private readonly double[] gradient, margins, scratch;
    private readonly int[] groupOf, chosen, entering;
    private readonly int batch;
    private Method? fallback;
    private double strictness = 0.5;
    private bool hasSolved;

    /// <param name="problem">A problem that <see cref="RestrictedProblem.Fits"/>.</param>
    /// <param name="tolerance">The certificate's tolerance; without one, the target is the tolerance.</param>
    public WorkingSet(Problem problem, Tolerance? tolerance)
        : base(problem.Size)
    {
        int n = problem.Size;
        (this.problem, this.tolerance, simple, groups) = (problem, tolerance, problem.Simple, problem.Simple.Radial?.Groups);
        restricted = new RestrictedProblem(problem) { Allowance = (force, sensitivity) => strictness * (tolerance?.Stationarity(force, sensitivity) ?? Target) };
        (gradient, margins, scratch, chosen, entering) = (new double[n], new double[n], new double[n], new int[n], new int[n]);
        groupOf = groups?.GroupOfEach(n) ?? [];

        // The Gram matrix of this many columns costs about one pass over A.
        batch = (int)Math.Max(2.5 * Math.Sqrt(n), 32);
    }

    public override int Patience => fallback?.Patience ?? 6;

    private WorkingColumns Set => restricted.Set;

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        fallback?.Start(x0);
        hasSolved = false;
        if (groups is not null && (Set.Grouping as Groups)?.SameAs(groups) != true)
            Set.Clear();
        Set.Grouping = groups;
        Evaluate();
    }

    public override Progress Step()
    {
        if (fallback is not null)
            return StepFallback();
        if (!double.IsFinite(Value + Residual))
            return Progress.NonFinite;
        problem.Gradient(X, gradient);
        double leftOut = Grow();
        if (restricted.IsOutOfReach)
        {
            Set.Clear();
            (fallback = Engine.FirstOrder(problem, simple, X.Length)).Start(X);
            return StepFallback();
        }

        if (Set.Count > 0)
            restricted.Solve(X, gradient, 0.1 * leftOut);
        hasSolved = true;
        Evaluate();
        bool isComplete = leftOut == 0 && FindMargins() == 0;
        return double.IsNaN(Residual) ? Progress.NonFinite : (tolerance is null ? Residual <= Target && (isComplete || !simple.CanJump) : isComplete) ? Progress.Settled : Progress.Moved;
    }

    public override void Tighten(in Certificate certificate)
    {
        base.Tighten(certificate);
        strictness = Math.Max(strictness / 4, 1e-6);
    }

    public override bool TrySensitivity(Span<double> sensitivity)
    {
        if (hasSolved && fallback is null)
            restricted.Sensitivity(X, sensitivity);
        return hasSolved && fallback is null;
    }

    private Progress StepFallback()
    {
        fallback!.Target = Target;
        Progress progress = fallback.Step();
        Follow(fallback);
        return progress;
    }

    private void Evaluate()
    {
        Value = problem.Gradient(X, gradient) + simple.Value(X);
        double size = Vec.MaxAbs(X), force = Vec.MaxAbs(gradient);
        simple.Residual(X, gradient, force > 0 ? 1e-4 * (size > 0 ? size : 1) / force : 1e-100, scratch);
        Residual = Vec.MaxAbs(scratch);
    }

    /// <summary>
    /// For each coordinate outside the set, how far its gradient exceeds what would hold it in place; a group's
    /// margin stands at its first entry. Returns how many are positive.
    /// </summary>
    private int FindMargins()
    {
        double mean = simple.CanJump ? restricted.MeanCurvature() : 0;
        int violators = 0;
        for (int j = 0; j < X.Length; j++)
        {
            double margin = margins[j] = Set.Contains(j) ? double.NegativeInfinity : groups is null ? Margin(j, mean) : GroupMargin(j, mean);
            violators += margin > 0 ? 1 : 0;
        }

        return violators;
    }

    private double Margin(int j, double meanCurvature)
    {
        double x = X[j];
        if (x != 0 && simple.IsFree(j, x))
            return double.PositiveInfinity;
        var (left, right) = simple.Slopes(j, x);
        double margin = Math.Max(-gradient[j] - right, gradient[j] + left);
        if (!simple.CanJump)
            return margin;
        double curvature = restricted.CurvatureAt(j, meanCurvature), gain = Math.Abs(gradient[j]) - simple.HoldingForce(j, curvature);
        bool jumps = (x != 0 || gain > 0) && simple.ProxAt(j, x - gradient[j] / curvature, 1 / curvature) != x;
        return Math.Max(margin, jumps ? Math.Max(gain, double.Epsilon) : Math.Min(gain, 0));
    }

    private double GroupMargin(int j, double meanCurvature)
    {
        int group = groupOf[j];
        if (group >= 0 && groups![group][0] != j)
            return double.NegativeInfinity;
        if (group < 0 || groups!.Norm(group, X) > 0)
            return double.PositiveInfinity;
        ScalarPenalty profile = simple.Radial!.Penalty;
        double curvature = simple.CanJump ? 0 : 1;
        foreach (int member in simple.CanJump ? groups[group] : [])
            curvature = Math.Max(curvature, restricted.CurvatureAt(member, meanCurvature));
        return groups.Norm(group, gradient) - curvature * profile.DeadZone(profile.Lam[group], simple.CoreWeight / curvature);
    }

    /// <summary>Adds the worst violators, and some that are nearly so. Returns the largest margin that had to wait.</summary>
    private double Grow()
    {
        int support = 0;
        foreach (int j in Set.Members)
            support += X[j] != 0 ? 1 : 0;
        int violators = FindMargins(), room = Math.Max(batch, support);
        if (violators == 0)
            return 0;
        if (Set.Count > 2 * support + 2 * batch && Set.Count + room < X.Length)
        {
            Set.Clear();
            violators = FindMargins();
            room += support;
        }

        int required = margins.AsSpan().Count(double.PositiveInfinity), count = 0;
        int groupSize = groups is null ? 1 : Math.Max(X.Length / groups.Count, 1);
        int wanted = X.Length <= 2 * batch ? X.Length : required + Math.Min(Math.Max(room / groupSize, 2), 2 * (violators - required) + 4);
        foreach (int j in Selection.Largest(margins, wanted, scratch, chosen))
        {
            if (double.IsNegativeInfinity(margins[j]))
                continue;
            entering[count] = j;
            ReadOnlySpan<int> block = groups is null || groupOf[j] < 0 ? entering.AsSpan(count, 1) : groups[groupOf[j]];
            block.CopyTo(entering.AsSpan(count));
            count += block.Length;
            margins[j] = 0;
        }

        Set.Append(entering.AsSpan(0, count));
        double waiting = 0;
        for (int j = 0; wanted < violators && j < X.Length; j++)
            waiting = Math.Max(waiting, margins[j]);
        return waiting;
    }
}
