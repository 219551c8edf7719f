using static DcOpt.InteriorPointSettings;

namespace DcOpt;

/// <summary>
/// A primal-dual interior-point method for sparse convex quadratic programs: Mehrotra's predictor and corrector (1992)
/// with proximal terms on the variables and the multipliers (Friedlander and Orban 2012), which keep the KKT matrix
/// quasi-definite whatever the rank of the rows. Near the end it solves on the active set.
/// </summary>
internal sealed class InteriorPoint(Problem problem) : Method(problem.Size)
{
    private readonly Lazy<InteriorPointParts?> parts = new(() => InteriorPointParts.For(problem));
    private readonly ProximalWeights weights = new();
    private readonly double[] multipliers = new double[problem.RowCount];
    private readonly double[] bestX = new double[problem.Size], bestMultipliers = new double[problem.RowCount];
    private double bestError, errorAtProgress, errorForFinish, divergenceLimit;
    private int steps, idleSteps;
    private bool hasGivenUp;

    public override ReadOnlySpan<double> Multipliers => multipliers;

    public override bool HasGivenUp => hasGivenUp;

    public override double PlannedEvaluations => parts.Value is { } made
        ? Cost.Factorisations * Cost.OfBlockedWork * made.Solver.FactorWork / problem.Work
        : 0;

    private InteriorPointParts Parts => parts.Value!;

    private PrimalDualPoint Point => Parts.Point;

    private PrimalDualStep Direction => Parts.Step;

    /// <summary>Its multipliers must prove the infeasibility once more.</summary>
    private bool IsAtLeastViolation => Point.Error <= Ending.FirstError && Point.ProvesInfeasibility();

    public static Assessment Assess(Structure structure)
    {
        if (!structure.HasCouplings || !structure.IsQuadraticProgram)
            return Assessment.Refused("the problem is no quadratic program with rows");

        // Without fill, a factorisation costs each entry times the length of its column.
        double columnLength = structure.Work / (structure.Size + structure.Rows);
        return Assessment.Evaluations(Cost.Evaluations + Cost.Factorisations * columnLength, structure);
    }

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        x0.CopyTo(bestX);
        multipliers.AsSpan().Clear();
        bestMultipliers.AsSpan().Clear();
        hasGivenUp = parts.Value is null;
        if (!hasGivenUp)
            Begin(isElastic: false);
    }

    /// <summary>An interior point cannot use a start, but the active set of one may still be right.</summary>
    public override void WarmStart(ReadOnlySpan<double> multipliers) => Parts.Finish.StartFrom(X, multipliers);

    public override Progress Step()
    {
        if (Parts.Finish.HasGuess)
            return StepOnActiveSet();
        bool isSound = steps++ == 0 ? TryFirstPoint() : TryNewtonStep();
        if (!isSound || !double.IsFinite(Point.Error) || Vec.MaxAbs(Point.Cells) > divergenceLimit)
            return GiveUp();
        Parts.Qp.Unscale(Point.Cells, Point.Duals, X, multipliers);
        Residual = Point.Error;
        if (!IsProgressing())
            return GiveUp();
        if (Point.IsElastic)
            return IsAtLeastViolation ? Progress.Infeasible : Progress.Moved;
        if (steps >= Ending.StepsBeforeProof && Point.ProvesInfeasibility())
            return SeekLeastViolation();
        bool isLastChance = idleSteps == Ending.IdleStepsBeforeTry && Point.Error < Ending.UsefulError;
        if (Point.Error <= errorForFinish || isLastChance)
        {
            errorForFinish = Math.Min(Point.Error, errorForFinish) / Ending.ErrorFall;
            Parts.Finish.StartFrom(Point);
        }

        return Progress.Moved;
    }

    /// <summary>The interior point goes on as it was, and the next try is on a better guess.</summary>
    public override void Tighten(in Certificate certificate)
    {
    }

    private void Begin(bool isElastic)
    {
        if (Point.IsElastic != isElastic)
            Parts.Solver.SetMatrices(isElastic ? null : Parts.Qp.Hessian, Parts.Qp.Matrix);
        Point.IsElastic = isElastic;
        Parts.Finish.Stop();
        weights.Reset();
        steps = idleSteps = 0;
        bestError = Ending.UsefulError;
        errorAtProgress = double.PositiveInfinity;
        errorForFinish = Ending.FirstError;
    }

    /// <summary>The answer to an infeasible problem is the point of least violation.</summary>
    private Progress SeekLeastViolation()
    {
        Begin(isElastic: true);
        return Progress.Moved;
    }

    /// <summary>One Newton step from unit slacks and multipliers, moved well inside.</summary>
    private bool TryFirstPoint()
    {
        Point.Reset();
        if (!Direction.Factor(weights))
            return false;
        Direction.Predict();
        Direction.Take((1, 1));
        Point.Centre();
        divergenceLimit = Ending.Divergence * (1 + Math.Max(Vec.MaxAbs(Point.Cells), Vec.MaxAbs(Point.W)));
        return true;
    }

    private bool TryNewtonStep()
    {
        if (!TryPredict())
            return false;
        if (Point.Mu > 0)
        {
            double centring = Math.Pow(Math.Min(Direction.MuAfter(Direction.Lengths(1)) / Point.Mu, 1), 3);
            Direction.Correct(centring * Point.Mu);
        }

        Direction.Take(Direction.Lengths(Steps.ToBoundary));
        Point.Evaluate();
        weights.Lower(Point, Direction);
        return true;
    }

    /// <summary>Factors and solves for the predictor, with larger weights if rounding spoils that.</summary>
    private bool TryPredict()
    {
        SparseKktSolver solver = Parts.Solver;
        for (int rises = 0; ; rises++)
        {
            bool isFactored = Direction.Factor(weights);
            if (isFactored)
                Direction.Predict();
            if (isFactored && (solver.ReplacedPivots == 0 || solver.RelativeResidual < Regularisation.SoundResidual))
                return true;
            if (rises == Regularisation.MaxRises || SolveScope.ShouldStop() || !weights.TryRaise(Point))
                return isFactored;
        }
    }

    /// <summary>Also keeps the best point.</summary>
    private bool IsProgressing()
    {
        if (Point.Error < bestError && !Point.IsElastic)
        {
            bestError = Point.Error;
            X.CopyTo(bestX, 0);
            multipliers.CopyTo(bestMultipliers, 0);
        }

        idleSteps++;
        if (Point.Error < Ending.RequiredDecrease * errorAtProgress)
            (errorAtProgress, idleSteps) = (Point.Error, 0);
        return idleSteps <= (bestError < Ending.FirstError ? Ending.PatienceNearEnd : Ending.Patience);
    }

    private Progress StepOnActiveSet()
    {
        ActiveSetFinish finish = Parts.Finish;
        if (!finish.TrySolve(weights))
            return Progress.Moved;
        Parts.Qp.Unscale(finish.Cells, finish.Duals, X, multipliers);
        return Progress.Settled;
    }

    /// <summary>Hands over from the best point, unless the failure itself is the answer.</summary>
    private Progress GiveUp()
    {
        // A factorisation also breaks off when time is up.
        if (SolveScope.ShouldStop())
            return Progress.Moved;
        if (double.IsFinite(Point.Error) && Point.IsRay())
        {
            Parts.Qp.Unscale(Point.Cells, Point.Duals, X, multipliers);
            return Progress.Unbounded;
        }

        bestX.CopyTo(X, 0);
        bestMultipliers.CopyTo(multipliers, 0);
        hasGivenUp = true;
        return Progress.Moved;
    }
}
