using static DcOpt.ConicSettings;

namespace DcOpt;

/// <summary>
/// A primal-dual interior-point method for sparse second-order cone programs with a convex quadratic objective:
/// Mehrotra's predictor and corrector (1992) under the scaling of Nesterov and Todd (1997). Near the end a short prox
/// step puts entries on their kinks and bounds. Unbounded problems are left to its successor.
/// </summary>
internal sealed class ConicInteriorPoint(Problem problem) : Method(problem.Size)
{
    private readonly Lazy<ConeProgram?> program = new(() => ConeProgram.For(problem));
    private readonly double[] multipliers = new double[problem.RowCount], gradient = new double[problem.Size];
    private readonly double[] bestX = new double[problem.Size], bestMultipliers = new double[problem.RowCount];
    private double bestError, errorAtProgress;
    private int steps, idleSteps;
    private bool hasGivenUp, isCentring;

    public override ReadOnlySpan<double> Multipliers => multipliers;

    public override bool HasGivenUp => hasGivenUp;

    public override double PlannedEvaluations =>
        Point is null ? 0 : Factorisations * FactorCost * Point.Solver.FactorWork / problem.Work;

    private ConicPoint? Point => field ??= program.Value is { } made ? new(made) : null;

    public static Assessment Assess(Structure structure) => structure switch
    {
        _ when !structure.IsConeProgram(ConeRows.Takes) => Assessment.Refused("it is no second-order cone program"),
        _ when structure.Size + structure.Rows < LeastLines => Assessment.Refused("dense steps are cheap"),
        _ when structure.Work > MaxWorkPerLine * (structure.Size + structure.Rows) =>
            Assessment.Refused("the matrices are not sparse"),
        _ => Assessment.Evaluations(TypicalEvaluations, structure),
    };

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        x0.CopyTo(bestX);
        Array.Clear(multipliers);
        Array.Clear(bestMultipliers);
        steps = idleSteps = 0;
        (bestError, errorAtProgress) = (UsefulError, double.PositiveInfinity);
        hasGivenUp = Point is null || Point.Solver.FactorEntries > MaxFactorEntries;
    }

    /// <summary>An interior point cannot use a start, but its successor may need it.</summary>
    public override void WarmStart(ReadOnlySpan<double> multipliers)
    {
        multipliers.CopyTo(this.multipliers);
        multipliers.CopyTo(bestMultipliers);
    }

    public override Progress Step()
    {
        ConicPoint point = Point!;
        bool isIdle = idleSteps++ >= (bestError < FirstError ? PatienceNearEnd : ConicSettings.Patience);
        isCentring = !isCentring && Residual < CentringError;
        if (isIdle || !(steps++ == 0 ? point.TryStart() : point.TryStep(isCentring)))
            return GiveUp();
        program.Value!.Unscale(point.U, point.Z, X, multipliers);
        Residual = point.Error;
        Snap();
        if (point.ProvesInfeasibility)
            return Progress.Infeasible;
        if (Residual < RequiredDecrease * errorAtProgress)
            (errorAtProgress, idleSteps) = (Residual, 0);
        if (Residual < bestError)
        {
            bestError = Residual;
            X.CopyTo(bestX, 0);
            multipliers.CopyTo(bestMultipliers, 0);
        }

        return Residual <= FirstError ? Progress.Settled : Progress.Moved;
    }

    /// <summary>The interior point goes on as it was.</summary>
    public override void Tighten(in Certificate certificate)
    {
    }

    /// <summary>A solution is a fixed point of this step, and a point near one lands on its kinks and bounds.</summary>
    private void Snap()
    {
        problem.Simple.Enter(X);
        if (!(Residual < UsefulError) || problem.Simple.IsEmpty)
            return;
        problem.Smooth.Gradient(X, gradient);
        double steepest = Vec.MaxAbs(gradient);
        problem.AddAdjoints(X, multipliers, gradient);
        double step = SnappingMove * Vec.MaxAbs(X) / Math.Max(steepest, Vec.MaxAbs(gradient));
        if (!double.IsNormal(step))
            return;
        Vec.Step(X, -step, gradient, gradient);
        problem.Simple.Prox(gradient, step, X);
    }

    private Progress GiveUp()
    {
        bestX.CopyTo(X, 0);
        bestMultipliers.CopyTo(multipliers, 0);
        hasGivenUp = true;
        return Progress.Moved;
    }
}
