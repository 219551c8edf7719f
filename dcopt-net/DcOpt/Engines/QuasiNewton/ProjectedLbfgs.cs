namespace DcOpt;

/// <summary>
/// L-BFGS on the coordinates that a separable P leaves free: the two-metric projection of Bertsekas (1982), on
/// the orthants of Andrew and Gao (2007), with the diagonal scaling of Gilbert and Lemaréchal (1989). It needs one
/// gradient for a step, and never leaves the bounds.
/// </summary>
internal sealed class ProjectedLbfgs(IObjective objective, ProxPart simple, int size) : Method(size)
{
    private readonly Lbfgs memory = new(size);
    private readonly LineSearch search = new(objective, simple, size);
    private readonly Probes probes = new(size, simple.Box);
    private readonly double[] gradient = new double[size], direction = new double[size];

    // The slope of the whole objective along each coordinate on the side where it falls; 0 if on neither.
    private readonly double[] descent = new double[size];

    // The diagonal that the inverse Hessian is built on.
    private readonly double[] scaling = new double[size];

    // The interval without a kink that each coordinate moves in, and whether it is about to reach the end of it.
    private readonly Limits piece = new(new double[size], new double[size]);
    private readonly bool[] isHeld = new bool[size];
    private double smoothValue;
    private bool hasLearnt;
    private int stepsSinceJump;

    public override int Patience => Settings.StallIterations;

    /// <summary>Whether a new start keeps the memory, because the objective has barely changed.</summary>
    public bool KeepsMemory { get; init; }

    public override bool IsSlowedByStiffness => true;

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        smoothValue = objective.Gradient(X, gradient);
        Measure();
        stepsSinceJump = 0;
        if (!KeepsMemory || !hasLearnt)
            Forget();
    }

    public override Progress Step()
    {
        if (!double.IsFinite(Value + Residual))
            return Progress.NonFinite;

        bool isJumpDue = IsJumpDue();
        stepsSinceJump++;
        if (isJumpDue && TryJump())
            return Progress.Moved;
        if (Residual == 0)
            return Progress.Settled;

        if (!TryDescend() && !TryDescendAfresh())
            return TryJump() ? Progress.Moved : Progress.Stalled;
        return Residual <= Target && TryJump() ? Progress.Moved : Report(Residual);
    }

    /// <summary>One quasi-Newton step. False if the line search finds no better point.</summary>
    private bool TryDescend()
    {
        FindDirection();
        if (!search.Search(X, smoothValue, gradient, direction, simple.IsEmpty ? null : piece, mayExtend: true))
            return false;
        Learn();
        search.Point.CopyTo(X, 0);
        search.Gradient.CopyTo(gradient, 0);
        smoothValue = search.Value;
        Measure();
        return true;
    }

    /// <summary>After a failed step the memory is suspect, so the step is tried again without it.</summary>
    private bool TryDescendAfresh()
    {
        bool hadLearnt = hasLearnt;
        Forget();
        return hadLearnt && TryDescend();
    }

    private void Forget()
    {
        memory.Clear();
        hasLearnt = false;
        double largest = Vec.MaxAbs(X);
        double firstMove = largest > 0 ? Settings.FirstMove * largest : 1;
        scaling.AsSpan().Fill(firstMove / Math.Max(Residual, Settings.LeastResidual));
    }

    private void Measure()
    {
        if (simple.IsEmpty)
            gradient.CopyTo(descent, 0);
        else
            simple.Descents(X, gradient, descent);
        Value = smoothValue + simple.Value(X);
        Residual = Vec.MaxAbs(descent);
    }

    /// <summary>A coordinate that a gradient step would carry to the end of its piece goes straight there.</summary>
    private void FindDirection()
    {
        if (simple.IsEmpty)
        {
            Vec.Scale(-1, descent, direction);
            memory.Apply(direction, scaling);
            return;
        }

        double[] x = X, lower = piece.Lower, upper = piece.Upper;
        for (int j = 0; j < x.Length; j++)
        {
            (lower[j], upper[j]) = simple.Piece(j, x[j], -descent[j]);
            double plain = x[j] - scaling[j] * descent[j];
            isHeld[j] = plain <= lower[j] || plain >= upper[j];
            direction[j] = isHeld[j] ? 0 : -descent[j];
        }

        memory.Apply(direction, scaling);
        for (int j = 0; j < x.Length; j++)
            direction[j] = isHeld[j] ? -scaling[j] * descent[j] : direction[j];
    }

    /// <summary>Adds the step that the search found to the memory, and updates the scaling.</summary>
    private void Learn()
    {
        Span<double> step = memory.Step, change = memory.Change;
        Vec.Subtract(search.Point, X, step);
        Vec.Subtract(search.Gradient, gradient, change);
        if (!simple.IsEmpty)
            AccountForPenalty(step, change);
        if (memory.TryKeep())
            Rescale(step, change);
        else if (search.Length > 1 || !hasLearnt)
            Vec.Scale(Math.Min(search.Length, Settings.MaxScalingGrowth), scaling);
    }

    /// <summary>Keeps the change of gradient to the coordinates that moved, and adds the curvature of P.</summary>
    private void AccountForPenalty(ReadOnlySpan<double> step, Span<double> change)
    {
        bool isCurved = simple.CanJump;
        for (int j = 0; j < step.Length; j++)
        {
            if (step[j] == 0)
                change[j] = 0;
            else if (isCurved)
                change[j] += simple.Curvature(j, search.Point[j]) * step[j];
        }
    }

    private void Rescale(ReadOnlySpan<double> step, ReadOnlySpan<double> change)
    {
        if (!hasLearnt)
            scaling.AsSpan().Fill(memory.Scale);
        hasLearnt = true;

        // The direction has served, so its array is free.
        DiagonalScaling.Update(scaling, step, change, memory.Scale, direction);
    }

    /// <summary>While jumps fail they are tried ever more rarely, but always before settling.</summary>
    private bool IsJumpDue() => stepsSinceJump == 0
        || (stepsSinceJump >= Settings.StepsBeforeNextJump && int.IsPow2(stepsSinceJump))
        || Residual <= Target;

    /// <summary>A nonconvex prox can bring in or throw out a coordinate that no slope would move.</summary>
    private bool TryJump()
    {
        if (!simple.CanJump)
            return false;
        double step = Settings.LongestJumpStep / probes.FirstLipschitz(objective, X, gradient);

        // Below this step the prox problem is convex, and so has nothing to add to the slopes.
        double shortest = 1 / (simple.CoreWeight * simple.Core!.WeakConvexity());
        for (int attempt = 0; attempt < Settings.MaxJumpTrials && step > shortest; attempt++)
        {
            Span<double> trial = direction;
            if (!ProposeJump(step, trial))
                return false;
            if (objective.Value(trial) - smoothValue + simple.Change(X, trial) < -Rounding.Noise(Value))
            {
                JumpTo(trial);
                return true;
            }

            step /= Settings.JumpStepDivisor;
        }

        return false;
    }

    /// <summary>Takes the prox-gradient step in those coordinates whose sign it changes. False if in none.</summary>
    private bool ProposeJump(double step, Span<double> trial)
    {
        bool jumps = false;
        for (int j = 0; j < X.Length; j++)
        {
            double proxPoint = simple.ProxAt(j, X[j] - step * gradient[j], step);
            bool changesSign = Vec.Sign(proxPoint) != Vec.Sign(X[j]);
            trial[j] = changesSign ? proxPoint : X[j];
            jumps |= changesSign;
        }

        return jumps;
    }

    private void JumpTo(ReadOnlySpan<double> point)
    {
        point.CopyTo(X);
        smoothValue = objective.Gradient(X, gradient);
        Measure();
        if (!hasLearnt)
            Forget();
        stepsSinceJump = 0;
    }

    private static class Settings
    {
        /// <summary>The iterations without progress that amount to a stall.</summary>
        public const int StallIterations = 100;

        /// <summary>With no memory, a step moves x by this share of its largest entry.</summary>
        public const double FirstMove = 0.1;

        /// <summary>Keeps the scaling of that step finite at a stationary point.</summary>
        public const double LeastResidual = 1e-200;

        /// <summary>A step that shows no curvature multiplies the scaling by its length, up to this.</summary>
        public const double MaxScalingGrowth = 1e3;

        /// <summary>After a failed jump, the next is tried at this step and at each later power of two.</summary>
        public const int StepsBeforeNextJump = 8;

        /// <summary>The first step size of a jump, as a multiple of one over the Lipschitz constant.</summary>
        public const double LongestJumpStep = 8;

        /// <summary>What a failed jump divides that step size by.</summary>
        public const double JumpStepDivisor = 2;

        /// <summary>The most step sizes tried for one jump.</summary>
        public const int MaxJumpTrials = 12;
    }
}
