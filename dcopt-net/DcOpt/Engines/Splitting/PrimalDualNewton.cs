using System.Numerics.Tensors;
using static DcOpt.SplittingSettings;

namespace DcOpt;

/// <summary>
/// The primal-dual Newton method of Chan, Golub and Mulet (1999) in the form of Hintermüller and Stadler (2006), for f
/// plus norms and boxes on sparse maps. The kinks are rounded over less than the gap that the certificate allows. It
/// finishes what <see cref="Admm"/> has begun, and if it fails, it hands back its start.
/// </summary>
internal sealed class PrimalDualNewton : Method, IStepMatrix
{
    private readonly Problem problem;
    private readonly Tolerance tolerance;
    private readonly PrimalStep primal;
    private readonly SparseHessian rest;
    private readonly SparseKktSolver solver = new() { IsQuasiDefinite = true, MaxRefinements = 0 };
    private readonly double[] multipliers, firstMultipliers, ofSimple, start, residual, work;
    private readonly double[] recent = new double[Finish.Memory];

    // Null if a map is not sparse.
    private readonly RoundedTerm[]? terms;
    private double[] diagonal = [];
    private double slope, length, width, lastMove;
    private int steps;
    private bool hasGivenUp;

    public PrimalDualNewton(Problem problem, Tolerance tolerance)
        : base(problem.Size)
    {
        this.problem = problem;
        this.tolerance = tolerance;
        primal = new(problem.Smooth, new double[X.Length], Finish.Reduction, Finish.MaxInnerSteps);
        rest = new(X.Length);
        multipliers = new double[problem.RowCount];
        firstMultipliers = new double[problem.RowCount];
        ofSimple = new double[problem.Simple.IsEmpty ? 0 : X.Length];
        start = new double[X.Length];
        residual = new double[X.Length];
        work = new double[X.Length];
        terms = Round();
    }

    public override ReadOnlySpan<double> Multipliers => hasGivenUp ? firstMultipliers : multipliers;

    public override bool HasGivenUp => hasGivenUp;

    bool IStepMatrix.IsExact => problem.Smooth.IsDiagonal;

    /// <summary>Under ℓ1 norms alone its steps may cycle, and an interior point is the better finish.</summary>
    public static Assessment Assess(Structure structure) => structure.HasNormsOfBlocks
        ? Assessment.Evaluations(Budget.BeforeNewton(structure.Size), structure)
        : Assessment.Refused("the terms are not norms of blocks");

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        x0.CopyTo(start);
        multipliers.AsSpan().Clear();
        firstMultipliers.AsSpan().Clear();
        ofSimple.AsSpan().Clear();
        primal.Start(x0);
        length = new Residuals(tolerance).Length(x0);
        hasGivenUp = terms is null || !(length > 0);
        if (hasGivenUp)
            return;
        slope = problem.Couplings.Zip(terms!, (coupling, term) => coupling.Slope * term.RowNorm).Max();
        width = Finish.Rounding * (tolerance.Absolute ?? tolerance.Relative * Tolerance.GapShare * length);
        diagonal = new CurvatureProbe(problem.Smooth, primal.X, primal.Gradient).Diagonal(work);
        TensorPrimitives.Add(diagonal, Finish.Ridge * slope / length, diagonal);
        recent.AsSpan().Fill(double.PositiveInfinity);
        steps = 0;
    }

    public override void WarmStart(ReadOnlySpan<double> multipliers)
    {
        multipliers.CopyTo(this.multipliers);
        multipliers.CopyTo(firstMultipliers);
    }

    public override Progress Step()
    {
        double stiffness = slope / Math.Max(width, Finish.LeastWidth * length);
        if (steps++ == Finish.MaxSteps || !Linearise(stiffness) || !Move())
        {
            hasGivenUp = true;
            start.CopyTo(X, 0);
            return Progress.Moved;
        }

        problem.Simple.Prox(primal.X, 1 / stiffness, X);

        // A step costs far more than a certificate.
        return Progress.Settled;
    }

    /// <summary>Once x moves by no more than a few widths, only a narrower one can close the gaps.</summary>
    public override void Tighten(in Certificate certificate)
    {
        if (certificate.GapExcess > 1 && lastMove < Finish.SettledWidths * width)
            width *= Finish.Narrowing;
    }

    void IStepMatrix.MultiplyByRest(ReadOnlySpan<double> v, Span<double> result) => rest.Multiply(v, result);

    bool IStepMatrix.Solve(double[] rightSide) => solver.Solve(rightSide);

    private RoundedTerm[]? Round()
    {
        List<(Map Map, ProxPart Outer, Memory<double> Y)> parts =
            [.. problem.Couplings.Select(each => (each.Map, each.Outer, multipliers.AsMemory(each.Offset, each.Size)))];
        if (!problem.Simple.IsEmpty)
            parts.Add((new IdentityMap().Bind(problem.Binding), problem.Simple, ofSimple));
        List<RoundedTerm> rounded = [];
        foreach (var (map, outer, y) in parts)
        {
            if (outer.NormBlock > Finish.WidestBlock)
                return null;
            if (BlockRows.TryCreate(map.Jacobian(X), outer.NormBlock, Finish.WidestBlock) is not { } rows)
                return null;
            rounded.Add(new(map, outer, y, rows));
        }

        return [.. rounded];
    }

    /// <summary>Forms the residual, and factors the matrix. False if that fails, or would be too dear.</summary>
    private bool Linearise(double stiffness)
    {
        Vec.Scale(-1, primal.Gradient, residual);
        rest.Clear();
        foreach (RoundedTerm term in terms!)
        {
            term.Linearise(primal.X, stiffness);
            term.Adjoint(primal.X, work);
            Vec.AddScaled(-1, work, residual);
            rest.AddGram(term.Root, isConstant: false, [], 1);
        }

        solver.SetMatrices(rest);
        bool isAffordable = solver.FactorEntries <= Finish.MaxEntries
            && solver.FactorWork <= Finish.MaxWork * Math.Pow(X.Length, 1.5);
        return isAffordable && solver.Factor(diagonal);
    }

    private bool Move()
    {
        if (!primal.Take(this, residual, work))
            return false;
        Backtrack(work);
        foreach (RoundedTerm term in terms!)
            term.FollowStep(primal.X, work);
        lastMove = Vec.MaxAbs(work);
        Residual = slope * lastMove / length;
        return Vec.MaxDistance(start, primal.X) <= length;
    }

    /// <summary>The first steps may raise the objective; later ones must stay below the recent values.</summary>
    private void Backtrack(Span<double> step)
    {
        double highest = recent.Max(), ceiling = highest + Finish.Noise * Math.Abs(highest);
        double value = problem.Objective(primal.X);
        for (int trial = 0; trial < Finish.MaxBacktracks && value > ceiling; trial++)
        {
            Vec.AddScaled(Finish.Backtracking - 1, step, primal.X);
            Vec.Scale(Finish.Backtracking, step);
            primal.Start(primal.X);
            value = problem.Objective(primal.X);
        }

        recent[steps % recent.Length] = value;
    }
}
