namespace DcOpt;

/// <summary>
/// Working sets for a loss of Ax (Bertrand, Klopfenstein, Bannier, Gidel and Massias 2022). Each iteration reads A
/// once, adds the coordinates that violate optimality most, and solves the problem on the set.
/// </summary>
internal sealed class WorkingSet : Method
{
    // On ill-conditioned data rough solves may never settle the set.
    private const int MaxRoughRounds = 12;

    private readonly Problem problem;
    private readonly ProxPart simple;
    private readonly IRestrictedProblem restricted;
    private readonly Tolerance? tolerance;
    private readonly Groups? groups;
    private readonly double[] gradient, margins, scratch;
    private double[] idle = [];
    private readonly int[] groupOf, chosen, entering;
    private readonly int batch;
    private Method? fallback;
    private double strictness = 0.5, meanCurvature;
    private int violators = -1, rounds;
    private bool hasSolved;

    /// <param name="problem">A problem that <see cref="Fits"/>.</param>
    /// <param name="tolerance">The certificate's tolerance; without one, the target is the tolerance.</param>
    public WorkingSet(Problem problem, Tolerance? tolerance)
        : base(problem.Size)
    {
        int n = problem.Size;
        (this.problem, this.tolerance, simple, groups) = (problem, tolerance, problem.Simple, problem.Simple.Radial?.Groups);
        double Allowance(double force, double sensitivity) => strictness * (tolerance?.Stationarity(force, sensitivity) ?? Target);
        restricted = RemoteRestriction.Fits(problem) ? new RemoteRestriction(problem, Allowance) : new RestrictedProblem(problem) { Allowance = Allowance };
        (gradient, margins, scratch, chosen, entering) = (new double[n], new double[n], new double[n], new int[n], new int[n]);
        groupOf = groups?.GroupOfEach(n) ?? [];

        // The Gram matrix of this many columns costs about one pass over A.
        batch = (int)Math.Max(2.5 * Math.Sqrt(n), 32);
    }

    public override int Patience => fallback?.Patience ?? 6;

    private WorkingColumns Set => restricted.Set;

    public static bool Fits(Problem problem) => RestrictedProblem.Fits(problem) || RemoteRestriction.Fits(problem);

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        fallback?.Start(x0);
        (hasSolved, rounds) = (false, 0);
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

        // A certificate may have moved the loss on to another point.
        problem.Smooth.Gradient(X, scratch);
        Grow(perViolator: 1.5, perNonzero: 0.02, mayPrune: true, out double loose);
        loose = ++rounds > MaxRoughRounds ? 0 : loose;
        if (restricted.IsOutOfReach)
        {
            Set.Clear();
            (fallback = Engine.FirstOrder(problem, simple, X.Length)).Start(X);
            return StepFallback();
        }

        if (Set.Count > 0)
            restricted.Solve(X, gradient, loose);
        hasSolved = true;
        Evaluate();
        bool isComplete = loose == 0 && FindMargins() == 0;
        return double.IsNaN(Residual) ? Progress.NonFinite : (tolerance is null ? Residual <= Target && (isComplete || !simple.CanJump) : isComplete) ? Progress.Settled : Progress.Moved;
    }

    /// <summary>Adds to the set whatever this problem is likely to need, judging from a point where the loss is at hand. Returns how many.</summary>
    public int Screen(ReadOnlySpan<double> x, bool mayPrune)
    {
        Start(x);

        // After a jump the solution may wander far, and want columns that no gradient here points to.
        return double.IsFinite(Value + Residual) ? Grow(simple.CanJump ? 4 : 2, simple.CanJump && mayPrune ? 0.3 : 0.02, mayPrune, out _) : 0;
    }

    /// <summary>After <see cref="Screen"/>: whether a member from this position on would move.</summary>
    public bool WantsMemberFrom(int first)
    {
        foreach (int j in Set.Members[first..])
        {
            if (Margin(j) > 0)
                return true;
        }

        return false;
    }

    /// <summary>Minimises from x over the present set alone, without a pass over A. False if the set is too large for that.</summary>
    /// <param name="x">The start, and then the solution.</param>
    /// <param name="lossGradient">The gradient of the loss, which need be right on the set only, and is kept so.</param>
    public bool TrySolveOnSet(Span<double> x, Span<double> lossGradient) =>
        Set.Columns.HasColumnAccess && restricted.TrySolveWithin(x, lossGradient) && Vec.IsFinite(x);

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
        simple.Residual(X, gradient, simple.ShortStep(X, Vec.MaxAbs(gradient), 1e-4), scratch);
        (Residual, violators) = (Vec.MaxAbs(scratch), -1);
    }

    /// <summary>
    /// How far the gradient of each coordinate outside the set exceeds what would hold it in place; a group's margin
    /// stands at its first entry. Returns how many are positive.
    /// </summary>
    private int FindMargins()
    {
        if (violators >= 0)
            return violators;
        meanCurvature = simple.CanJump ? restricted.MeanCurvature() : 0;
        if (IsSurelyComplete())
            return violators = 0;
        for (int j = 0; j < X.Length; j++)
            margins[j] = Margin(j);
        foreach (int j in Set.Members)
            margins[j] = double.NegativeInfinity;
        violators = 0;
        foreach (double margin in margins)
            violators += margin > 0 ? 1 : 0;
        return violators;
    }

    /// <summary>Looks only at the entries that are nonzero, or whose gradient exceeds the least force that holds any zero.</summary>
    private bool IsSurelyComplete()
    {
        if (!simple.IsUniform)
            return false;

        // The force grows with the curvature.
        double least = simple.HoldingForce(0, simple.CanJump ? restricted.LeastCurvature(meanCurvature) : 1);
        return HoldsOutsiders(X, 0) && HoldsOutsiders(gradient, least);
    }

    private bool HoldsOutsiders(ReadOnlySpan<double> sizes, double threshold)
    {
        for (int j = Vec.NextAbove(sizes, 0, threshold); j < sizes.Length; j = Vec.NextAbove(sizes, j + 1, threshold))
        {
            if (!Set.Contains(j) && Margin(j) > 0)
                return false;
        }

        return true;
    }

    private double Margin(int j)
    {
        if (groups is not null)
            return GroupMargin(j);
        double x = X[j];
        if (x == 0 && simple.Box is null)
            return Math.Abs(gradient[j]) - simple.HoldingForce(j, simple.CanJump ? restricted.CurvatureAt(j, meanCurvature) : 1);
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

    private double GroupMargin(int j)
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

    /// <summary>Adds the worst violators, and some that are nearly so, and returns how many.</summary>
    /// <param name="perViolator">How many to add for each violator.</param>
    /// <param name="perNonzero">How many more for each nonzero of the iterate.</param>
    /// <param name="mayPrune">Whether idle members may leave.</param>
    /// <param name="loose">The residual that is worth reaching on the set.</param>
    private int Grow(double perViolator, double perNonzero, bool mayPrune, out double loose)
    {
        int found = FindMargins(), support = Support(), count = 0;
        if (mayPrune)
            Prune(found, support);
        loose = 0;
        if (found == 0)
            return 0;
        int required = margins.AsSpan().Count(double.PositiveInfinity);
        int room = Math.Max(Math.Max(batch, support) / (groups is null ? 1 : Math.Max(X.Length / groups.Count, 1)), 2);
        int wanted = X.Length <= 2 * batch ? X.Length : required + (int)Math.Min(room, perViolator * (found - required) + perNonzero * support + 8);
        double worst = 0;
        foreach (int j in Selection.Largest(margins, wanted, scratch, chosen))
        {
            if (double.IsNegativeInfinity(margins[j]))
                continue;
            entering[count] = j;
            ReadOnlySpan<int> block = groups is null || groupOf[j] < 0 ? entering.AsSpan(count, 1) : groups[groupOf[j]];
            block.CopyTo(entering.AsSpan(count));
            (count, worst, margins[j]) = (count + block.Length, double.IsFinite(margins[j]) ? Math.Max(worst, margins[j]) : worst, 0);
        }

        Set.Append(entering.AsSpan(0, count));
        violators = -1;

        // Many newcomers will bring more, so an exact solve now would be wasted, unless it is cheaper than a pass.
        if (wanted < found)
            loose = Math.Max(0.1 * System.Numerics.Tensors.TensorPrimitives.Max<double>(margins), 0.05 * worst);
        else if (found - required > 4 + support / 25 && !restricted.IsCheap)
            loose = 0.05 * worst;
        return count;
    }

    private int Support()
    {
        int support = 0;
        foreach (int j in Set.Members)
            support += X[j] != 0 && (groups is not null || simple.IsFree(j, X[j])) ? 1 : 0;
        return support;
    }

    /// <summary>Drops the idle members that are furthest from entering, once they are many.</summary>
    private void Prune(int newcomers, int support)
    {
        ReadOnlySpan<int> members = Set.Members;
        int spare = batch / 4 + support / 8;
        if (X.Length <= 2 * batch || members.Length - support <= (newcomers == 0 && Set.Unknown == 0 ? int.MaxValue : Set.Unknown > 0 || restricted.FormsGramOften ? spare : 3 * spare))
            return;
        for (int k = 0, first = 0; k < members.Length; k++)
        {
            first = groups is not null && groupOf[members[k]] >= 0 && groupOf[members[k]] == groupOf[members[first]] ? first : k;
            scratch[k] = first == k ? Margin(members[k]) : scratch[first];
        }

        Vec.Grow(ref idle, members.Length);
        scratch.AsSpan(0, members.Length).CopyTo(idle);
        double cut = Math.Min(Selection.KthLargest(idle.AsSpan(0, members.Length), support + spare), 0);
        int kept = 0;
        for (int k = 0; k < members.Length; k++)
        {
            if (scratch[k] >= cut)
                chosen[kept++] = k;
        }

        Set.Keep(chosen.AsSpan(0, kept));
    }
}
