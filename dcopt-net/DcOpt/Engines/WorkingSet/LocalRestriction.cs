using static DcOpt.WorkingSetSettings;

namespace DcOpt;

/// <summary>
/// The problem on a working set for a loss whose rows are at hand. Least squares needs one Newton step, and g is
/// linearised afresh between steps.
/// </summary>
internal sealed class LocalRestriction : RestrictedProblem, IPartialPasses
{
    private readonly LossOnSet loss;
    private readonly ModelChoice models;
    private bool isModelCurrent;

    public LocalRestriction(Problem problem, Summand part, ResidualTolerance tolerance)
        : this(problem, part, new LossOnSet((IRowLoss)part.Term, part.Weight), tolerance)
    {
    }

    private LocalRestriction(Problem problem, Summand part, LossOnSet loss, ResidualTolerance tolerance)
        : base(problem, part, loss.Set, tolerance, Newton.LocalDamping, Newton.LocalBacktracking)
    {
        this.loss = loss;
        models = new ModelChoice(loss);
    }

    public override bool IsTooLarge => models.HasNoModel;

    public override bool IsFullSolveCheap => models.IsFullSolveCheap;

    public override IPartialPasses? PartialPasses =>
        loss.Matrix is { HasContiguousColumns: true, StoredEntries: >= Reserve.LeastEntries } ? this : null;

    protected override double LossValue => loss.Value;

    public override double MeanCurvature() => loss.MeanCurvatureOfWholeLoss();

    public override void Solve(double[] x, ReadOnlySpan<double> wholeGradient, double roughTolerance)
    {
        loss.RecallPredictions();
        SolveAgain(x, wholeGradient, roughTolerance);
    }

    public void SolveAgain(double[] x, ReadOnlySpan<double> wholeGradient, double roughTolerance)
    {
        EnsureCapacity(Set.Count);
        Set.Gather(x, Iterate.Point);
        Set.Gather(wholeGradient, Iterate.Gradient);
        Evaluate(x);
        Goal.AimAt(roughTolerance);
        Minimise(x);
    }

    /// <summary>A quadratic loss takes its gradient as given, so that the Gram matrix is all it reads.</summary>
    public override bool TrySolveWithinSet(double[] x, Span<double> lossGradient)
    {
        EnsureCapacity(Set.Count);
        if (!Set.Columns.HasColumnAccess || !Iterate.TryGather(x))
            return false;
        Span<double> gradient = Iterate.Gradient;
        if (IsQuadratic)
        {
            // These may be the predictions of a point nearby; they serve only to scale the tolerance.
            loss.RecallPredictions();
            Evaluate(x);
            Set.Gather(lossGradient, gradient);
        }
        else
        {
            loss.Predict(Iterate.Point);
            Evaluate(x);
            loss.UnweightedGradient(gradient);
        }

        CompleteGradient();
        Goal.AimAt(roughTolerance: 0, Accuracy.LookaheadShare);
        Minimise(x);

        ReadOnlySpan<int> members = Set.Members;
        ReadOnlySpan<double> otherSlopes = Others.Slopes;
        for (int k = 0; k < members.Length; k++)
            lossGradient[members[k]] = (gradient[k] - otherSlopes[k]) / Weight;
        return true;
    }

    public bool TryUpdateGradient(ReadOnlySpan<int> outsiders, ReadOnlySpan<double> x, Span<double> wholeGradient)
    {
        if (!Iterate.TryGather(x))
            return false;
        loss.Predict(Iterate.Point);
        loss.UnweightedGradientAt(outsiders, wholeGradient);
        foreach (int j in outsiders)
            wholeGradient[j] = Weight * wholeGradient[j] + Others.SlopeAt(j);
        Set.Scatter(Iterate.Gradient, wholeGradient);
        return Vec.IsFinite(wholeGradient);
    }

    public override void PrepareEvaluation(ReadOnlySpan<double> x)
    {
        if (loss.IsWholeLossKnownAt(x) || !Set.Columns.HasColumnAccess || !Iterate.TryGather(x))
            return;
        loss.Predict(Iterate.Point);
        loss.EvaluateWholeLoss(x);
    }

    /// <summary>Each step leaves the gradient up to date, so only the scale of the curvatures remains.</summary>
    public override void UpdateDerivatives(int iteration)
    {
        isModelCurrent = iteration > 0 && IsQuadratic;
        if (iteration > 0 && loss.HasBoundedCurvature)
            return;
        loss.UpdateTypicalCurvature();
        if (!loss.HasBoundedCurvature)
            Goal.Sensitivity.Saturation = loss.Saturation();

        ReadOnlySpan<int> members = Set.Members;
        Span<double> scales = Goal.Sensitivity.ColumnScales;
        for (int k = 0; k < members.Length; k++)
            scales[k] = Math.Sqrt(Weight * loss.TypicalCurvature * Set.SquaredNorm(k) + Others.CurvatureAt(members[k]));
    }

    public override bool IsSolved(int iteration)
    {
        // A stationary start may still gain by a jump, which only the model can show.
        bool mayJump = iteration == 0 && Simple.CanJump;
        return Goal.Check(Iterate, LossValue) && !mayJump;
    }

    public override ModelStep MinimiseModel()
    {
        QuadraticModel model = models.Model;
        if (Goal.IsMet && !Solver.WouldJump(model, Set.Members, Iterate.Point, Iterate.Gradient))
            return ModelStep.Final;
        if (!IsQuadratic)
            Goal.AllowInexactStep(Iterate.Gradient);

        Iterate.Point.CopyTo(Iterate.Start);
        model.SetSlopes(Iterate.Gradient);
        Solver.Solve(model, Set.Members, Iterate.Point, Goal.Allowed, models.Effort);
        if (!Iterate.HasMoved)
            return ModelStep.Final;
        if (!IsQuadratic)
            return ModelStep.Proposed;

        TakeExactStep(model);
        return Vec.MaxAbs(Iterate.Point) < Newton.Divergence ? ModelStep.Taken : ModelStep.Final;
    }

    protected override void BuildModel(double damping)
    {
        if (isModelCurrent)
            return;

        // Without a bound on them, UpdateDerivatives has just computed the curvatures.
        if (loss.HasBoundedCurvature)
            loss.UpdateCurvatures();
        Goal.Sensitivity.Saturation = loss.Saturation();

        ReadOnlySpan<int> members = Set.Members;
        Span<double> scales = Goal.Sensitivity.ColumnScales, shift = Shift;
        for (int k = 0; k < members.Length; k++)
            shift[k] = Others.CurvatureAt(members[k]) + (IsQuadratic ? 0 : damping * scales[k] * scales[k]);
        models.Build(shift, Goal.IsRough);
    }

    protected override (double Value, double SizeOfParts) BeginSearch()
    {
        // The model has served, so its allowed residuals can make room for the step.
        Span<double> step = Goal.Allowed;
        Vec.Subtract(Iterate.Point, Iterate.Start, step);
        loss.BeginSearch(step);
        return (loss.Value + Others.Value + Simple.Value(X), Math.Abs(loss.Value) + Math.Abs(Others.Value));
    }

    protected override double TrialValue(double length)
    {
        Others.Evaluate(X);
        return loss.TrialValue(length) + Others.Value;
    }

    protected override void EndSearch(bool hasMoved)
    {
        if (!hasMoved)
        {
            Others.Evaluate(X);
            return;
        }

        loss.AcceptTrial();
        loss.UnweightedGradient(Iterate.Gradient);
        CompleteGradient();
    }

    private void Evaluate(ReadOnlySpan<double> x)
    {
        loss.Evaluate();
        Others.Evaluate(x);
    }

    private void Minimise(double[] x)
    {
        int maxRoughModels = IsQuadratic ? 1 : Newton.MaxRoughModels;
        if (Set.Count > 0)
            RunNewton(x, Goal.IsRough ? maxRoughModels : Newton.MaxModels);
    }

    /// <summary>Turns the unweighted gradient of the loss into that of everything but P.</summary>
    private void CompleteGradient()
    {
        Span<double> gradient = Iterate.Gradient;
        ReadOnlySpan<double> otherSlopes = Others.Slopes;
        for (int k = 0; k < gradient.Length; k++)
            gradient[k] = Weight * gradient[k] + otherSlopes[k];
    }

    /// <summary>The model's gradient is exact for the loss; that of the other terms is evaluated afresh.</summary>
    private void TakeExactStep(QuadraticModel model)
    {
        Span<double> point = Iterate.Point, start = Iterate.Start, gradient = Iterate.Gradient;
        ReadOnlySpan<double> otherSlopes = Others.Slopes, shift = Shift;
        Set.Scatter(point, X);
        for (int k = 0; k < point.Length; k++)
            gradient[k] = model.Slope(k) - (Others.IsEmpty ? 0 : otherSlopes[k] + shift[k] * (point[k] - start[k]));
        if (Others.IsEmpty)
            return;
        Others.Evaluate(X);
        Vec.AddScaled(1, Others.Slopes, gradient);
    }
}
