using static DcOpt.MatrixSplittingSettings;

namespace DcOpt;

/// <summary>
/// Three-operator splitting (Davis and Yin 2017) for f(x) + P(x) + Σ Qᵢ(aᵢx − bᵢ), with a copy of x for each Qᵢ.
/// Without f it is ADMM, and on robust PCA the inexact ALM of Lin, Chen and Ma (2010). It needs one prox of each term
/// for a step, where an inner solve needs many, and that decides when a prox is a matrix decomposition. Anderson
/// acceleration joins once the step rests. Without convexity it may not converge, so it gives up when it slows down.
/// </summary>
internal sealed class MatrixSplitting(Problem problem, Request request) : Method(problem.Size)
{
    private readonly Tolerance tolerance = request.Tolerance!.Value;
    private readonly Anderson anderson = new(problem.RowCount);
    private readonly RelaxedProx simple = new(problem.Simple, problem.Binding.Shape);
    private readonly SplitCopy[] copies = Array.ConvertAll(problem.Couplings, coupling => new SplitCopy(coupling));
    private readonly double[] z = new double[problem.RowCount], move = new double[problem.RowCount];
    private readonly double[] multipliers = new double[problem.RowCount];
    private readonly bool hasDistance = !problem.Smooth.IsAffine;
    private SplittingStep step;
    private double entrySize, slope, concaveStep, leastError, lastMove;
    private int sinceHalved;
    private bool isRelaxed, isTargetSet, hasGivenUp;

    /// <summary>Those of a failure are worth passing on only under convexity.</summary>
    public override ReadOnlySpan<double> Multipliers =>
        !hasGivenUp || (IsConvex && double.IsFinite(lastMove)) ? multipliers : [];

    public override bool HasGivenUp => hasGivenUp;

    /// <summary>A work array for x. The move is dead by the time that it is needed.</summary>
    private Span<double> Point => move.AsSpan(0, X.Length);

    private bool IsConvex => problem.Simple.IsConvex
        && Array.TrueForAll(problem.Couplings, each => each.Outer.IsConvex || each.Support is not null);

    public static Assessment Assess(Structure structure) => structure switch
    {
        { HasBlackBox: true } or { HasSubtracted: true } or { CallsBack: true } =>
            Assessment.Refused("a term has no prox of its own"),
        { IsDistance: false, HasOnlyPenalties: false } => Assessment.Refused("the smooth part is no squared distance"),
        { SplitsIntoMatrixProxes: true }
            or { IsDistance: true, HasSecondSet: true, IsMatrix: true, IsProxSeparable: false } =>
            Assessment.Evaluations(TypicalEvaluations, structure),
        _ => Assessment.Refused("inner solves are as cheap"),
    };

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        anderson.Clear();
        Place([]);
        ChooseStep();
        leastError = lastMove = double.PositiveInfinity;
        sinceHalved = 0;
        isTargetSet = false;
        hasGivenUp = !double.IsFinite(step.Length) || !(step.Length > 0) || !TryFreezeSupport();
    }

    /// <summary>The relaxation, or a long step, would lose a nonconvex solution.</summary>
    public override void WarmStart(ReadOnlySpan<double> multipliers)
    {
        isRelaxed = false;
        step = new(Math.Min(step.Length, concaveStep), step.IsAdaptive) { Longest = step.Longest };
        Place(multipliers);
    }

    public override void Tighten(in Certificate certificate)
    {
        base.Tighten(certificate);
        isTargetSet = true;
    }

    public override Progress Step()
    {
        bool wasRelaxed = isRelaxed;
        Split();
        Reflect();
        simple.Apply(Point, step.Length / copies.Length, isRelaxed, X);
        double residual = Advance() * copies.Length / step.Length;
        if (!isTargetSet)
            SetFirstTarget();
        if (hasGivenUp && !Vec.IsFinite(X))
            problem.Simple.Enter(X = new double[X.Length]);
        Progress progress = Report(residual);
        return wasRelaxed && progress == Progress.Settled ? Progress.Moved : progress;
    }

    private void Place(ReadOnlySpan<double> y)
    {
        foreach (SplitCopy copy in copies)
            copy.Place(X, step.Length, y.IsEmpty ? y : copy.Coupling.Rows(y), copy.Coupling.Rows(z));
    }

    /// <summary>
    /// A distance and sets alone have the step 1/L. Otherwise the slopes of the penalties suggest one.
    /// </summary>
    private void ChooseStep()
    {
        double longest = copies.Length / problem.Smooth.Lipschitz(LipschitzAccuracy);
        concaveStep = double.PositiveInfinity;
        isRelaxed = false;
        if (hasDistance && Array.TrueForAll(problem.Couplings, coupling => coupling.IsSet))
        {
            step = new(longest, isAdaptive: false);
            return;
        }

        MeasureScales(longest / copies.Length);
        double concavity = simple.Concavity / copies.Length;
        foreach (SplitCopy copy in copies)
            concavity = Math.Max(concavity, copy.Prox.Concavity * copy.Scale * copy.Scale);
        concaveStep = ConcaveStep / concavity;
        isRelaxed = simple.Relaxation is not null || Array.Exists(copies, copy => copy.Prox.Relaxation is not null);
        step = new(Math.Min(FirstStepSize * entrySize / slope, longest), isAdaptive: true) { Longest = longest };
    }

    /// <summary>The size of an entry of x, as the start and the terms suggest it, and the least slope there.</summary>
    private void MeasureScales(double gradientStep)
    {
        entrySize = Vec.Norm(X) / Math.Sqrt(X.Length);
        if (hasDistance)
        {
            problem.Smooth.Gradient(X, Point);
            entrySize = Math.Max(entrySize, gradientStep * Vec.Norm(Point) / Math.Sqrt(X.Length));
        }

        foreach (SplitCopy copy in copies)
            entrySize = Math.Max(entrySize, copy.SizeOfX(copy.Coupling.Rows(z), Point));
        entrySize = entrySize > 0 ? entrySize : 1;
        slope = simple.TypicalSlope(entrySize) is > 0 and double own ? own : double.PositiveInfinity;
        foreach (SplitCopy copy in copies)
        {
            if (copy.Scale * copy.Prox.TypicalSlope(copy.Scale * entrySize) is > 0 and double other)
                slope = Math.Min(slope, other);
        }
    }

    /// <summary>Takes the prox of each coupling, and then adapts the step.</summary>
    private void Split()
    {
        double primal = 0, dual = 0;
        foreach (SplitCopy copy in copies)
        {
            Coupling rows = copy.Coupling;
            var moves = copy.Split(rows.Rows(z), step.Length, isRelaxed, rows.Rows(multipliers), Point);
            primal += moves.Primal;
            dual += moves.Dual;
        }

        step.Adapt(primal, dual, concaveStep);
    }

    /// <summary>
    /// The point for the prox of P: the mean of the reflections, after a gradient step at that of the copies.
    /// </summary>
    private void Reflect()
    {
        if (hasDistance)
        {
            Average(0, X);
            problem.Smooth.Gradient(X, Point);
            Vec.Scale(-step.Length / copies.Length, Point);
        }

        Average(step.Length, Point, adds: hasDistance);
    }

    private void Average(double length, Span<double> result, bool adds = false)
    {
        for (int i = 0; i < copies.Length; i++)
            copies[i].Reflect(length, copies[i].Coupling.Rows(multipliers), 1.0 / copies.Length, adds || i > 0, result);
    }

    /// <summary>Moves z, and returns the largest entry of the move.</summary>
    private double Advance()
    {
        double largest = 0, squares = 0;
        foreach (SplitCopy copy in copies)
        {
            Coupling rows = copy.Coupling;
            var gap = copy.Compare(X, step.Length, rows.Rows(multipliers), rows.Rows(z), rows.Rows(move));
            largest = Math.Max(largest, gap.Largest);
            squares += gap.Squares;
        }

        double length = Math.Sqrt(squares / X.Length);
        bool endsRelaxation = isRelaxed && step.Length <= concaveStep && length <= RelaxedAccuracy * entrySize;
        bool isResting = !endsRelaxation && (!step.IsAdaptive || step.Age >= AgeToAccelerate);
        if (!isResting || length > MaxGrowth * lastMove)
            anderson.Clear();
        if (isResting)
            anderson.Advance(z, move);
        else
            Vec.AddScaled(1, move, z);
        isRelaxed &= !endsRelaxation;
        Watch(length);
        return largest;
    }

    /// <summary>
    /// Gives up if the moves no longer shrink. A short step shrinks them without bringing the end nearer.
    /// </summary>
    private void Watch(double length)
    {
        lastMove = length;
        double error = step.IsAdaptive ? length / AllowedMove : length;
        sinceHalved++;
        if (error <= leastError / 2)
            (leastError, sinceHalved) = (error, 0);
        if (step.IsAdaptive && sinceHalved > 0 && sinceHalved % StepsToLift == 0 && IsConvex)
            step.Lift(FirstTargetShare * entrySize / (FirstSlopeShare * slope));
        hasGivenUp = sinceHalved >= (step.IsAdaptive ? AdaptiveStepsToHalve : StepsToHalve) || !double.IsFinite(length);
    }

    /// <summary>With an adaptive step, about the move that a tolerance of 1 would allow.</summary>
    private double AllowedMove => Math.Min(FirstTargetShare * entrySize, FirstSlopeShare * slope * step.Length);

    private void SetFirstTarget()
    {
        double allowed = step.IsAdaptive ? AllowedMove : FirstTargetShare * Vec.MaxAbs(X);
        Target = tolerance.Absolute ?? tolerance.Relative * allowed / step.Length;
        isTargetSet = !step.IsAdaptive;
    }

    /// <summary>If the minimiser without a sparsity limit nearly meets it, its support is the one to keep.</summary>
    private bool TryFreezeSupport()
    {
        if (!Array.Exists(problem.Couplings, coupling => coupling.Support is not null))
            return true;
        if (step.IsAdaptive || problem.Couplings is not [{ Map.IsIdentity: true, Term: ICardinalityLimit limit }])
            return false;
        bool isOneStepExact = !double.IsNaN(problem.Smooth.UniformCurvature);
        for (int round = 0; round < (isOneStepExact ? 1 : StepsWithoutLimit); round++)
        {
            problem.Smooth.Gradient(z, move);
            Vec.Step(z, -step.Length, move, move);
            problem.Simple.Prox(move, step.Length, z);
        }

        var support = new SupportBox(limit, null);
        support.Settle(z, null);
        support.Box.Clip(z, move);
        if (!(Vec.SquaredDistance(z, move) <= NearlySparse * NearlySparse * Vec.Dot(z, z)))
            return false;
        if (problem.Simple.IsSet)
        {
            problem.Simple.Prox(move, step.Length, multipliers);
            support.Settle(multipliers, problem.Simple);
        }

        copies[0].Prox = new(new ProxPart(z.Length, support.Box), problem.Binding.Shape);
        return true;
    }
}
