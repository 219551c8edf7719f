using static DcOpt.SparseNewtonSettings;

namespace DcOpt;

/// <summary>
/// Minimises a <see cref="SparseModel"/> by semismooth Newton steps on its dual (Li, Sun and Toh 2018), which is smooth
/// and concave, so that one step may change the state of any number of entries. The dual variables are the change y of
/// each row's multiplier, and the step w at which ½dᵀHd is linearised (Liang, Li, Sun and Toh 2022).
/// </summary>
internal sealed class DualNewton
{
    private readonly SparseModel model;
    private readonly AdaptiveKktSolver solver;

    // By row. The misfit Jd − e − μy is the dual's gradient in y.
    private readonly double[] y, yStep, misfit, rowDiagonal;

    // By variable, and empty without H. The lag is d − w, and H times it is the gradient in w.
    private readonly double[] w, wStep, lag, hessianLag, product;

    // The change of the slopes of the variables along the Newton step, and their curvatures.
    private readonly double[] slopes, shift;

    // What y was measured from in the last model.
    private readonly double[] lastEstimate;
    private bool isWarm;

    public DualNewton(SparseModel model)
    {
        this.model = model;
        int rows = model.Rows.Rows, size = model.Rows.Columns, curved = model.Hessian is null ? 0 : size;
        CondensedSide side = model.Hessian is null ? CondensedSide.Rows : CondensedSide.Variables;
        solver = new AdaptiveKktSolver(side) { Reduction = KrylovReduction, MaxIterations = MaxKrylovIterations };
        solver.SetMatrices(model.Hessian, model.Rows);

        // With H, Krylov steps would run on the primal, and stopping them early need not ascend the dual.
        solver.IsDirect = model.Hessian is not null;
        y = new double[rows];
        yStep = new double[rows];
        misfit = new double[rows];
        rowDiagonal = new double[rows];
        w = new double[curved];
        wStep = new double[curved];
        lag = new double[curved];
        hessianLag = new double[curved];
        product = new double[curved];
        slopes = new double[size];
        shift = new double[size];
        lastEstimate = new double[model.Estimate.Length];
    }

    /// <summary>The Newton steps that the last model took.</summary>
    public int Steps { get; private set; }

    /// <summary>Whether Krylov steps ran out on the last model.</summary>
    public bool WasCutShort { get; private set; }

    /// <summary>Twice the decrease of the last model, at least: its curvature along the step.</summary>
    public double Decrease { get; private set; }

    /// <inheritdoc cref="AdaptiveKktSolver.SpentWork"/>
    public double SpentWork => solver.SpentWork;

    private int CouplingRows => lastEstimate.Length;

    /// <summary>The multiplier of a coupling's row in the last model.</summary>
    public double Multiplier(int row) => lastEstimate[row] + y[row];

    /// <summary>The multiply-adds of a step at worst, for which the system is ordered.</summary>
    public double MeasureStepWork() => model.Hessian is null
        ? Math.Min(solver.DirectWork, MaxKrylovIterations * solver.IterationWork)
        : solver.DirectWork;

    /// <summary>The next model starts from the multipliers at its centre.</summary>
    public void Forget() => isWarm = false;

    /// <summary>Keeps the dual point as it is while the centre of the model moves by this step.</summary>
    public void MoveCentre(ReadOnlySpan<double> step)
    {
        if (w.Length > 0)
            Vec.AddScaled(-1, step, w);
        if (y.Length == CouplingRows)
            return;
        model.Rows.Multiply(step, misfit);
        for (int row = CouplingRows; row < y.Length; row++)
            y[row] -= misfit[row] / model.Mu[row];
    }

    /// <summary>Runs on a model that has just been built. False if the duality gap is still large.</summary>
    public bool Minimise()
    {
        Start();
        WasCutShort = false;
        for (Steps = 0; !IsSolved(); Steps++)
        {
            if (Steps == MaxDualSteps || SolveScope.ShouldStop() || !TryFindDirection() || !TryAscend())
                return false;
        }

        return true;
    }

    private void Start()
    {
        ReadOnlySpan<double> estimate = model.Estimate;
        for (int row = 0; row < CouplingRows; row++)
            y[row] += lastEstimate[row] - estimate[row];
        estimate.CopyTo(lastEstimate);
        if (!isWarm)
        {
            y.AsSpan().Clear();
            w.AsSpan().Clear();
        }

        isWarm = true;
        FindSlopes(y, w);
        model.Variables.Tilt(1, slopes);
        model.Slacks.Tilt(-1, y);
    }

    /// <summary>Sets the slopes to Jᵀy + Hw, and the product to Hw.</summary>
    private void FindSlopes(ReadOnlySpan<double> ofRows, ReadOnlySpan<double> ofVariables)
    {
        model.Rows.MultiplyTransposed(ofRows, slopes);
        if (ofVariables.IsEmpty)
            return;
        model.Hessian!.Multiply(ofVariables, product);
        Vec.AddScaled(1, product, slopes);
    }

    /// <summary>Compares the duality gap with the decrease that is sure. Both are sums of squares.</summary>
    private bool IsSolved()
    {
        model.Rows.Multiply(model.Variables.Step, misfit);
        Vec.AddScaled(-1, model.Slacks.Step, misfit.AsSpan(0, CouplingRows));
        double gap = 0, decrease = model.Variables.Energy() + model.Slacks.Energy();
        for (int row = 0; row < y.Length; row++)
        {
            double mu = model.Mu[row];
            misfit[row] -= mu * y[row];
            gap += misfit[row] * misfit[row] / mu;
            decrease += mu * y[row] * y[row];
        }

        if (model.Hessian is not null)
        {
            Vec.Subtract(model.Variables.Step, w, lag);
            model.Hessian.Multiply(lag, hessianLag);
            model.Hessian.Multiply(w, product);
            gap += Math.Abs(Vec.Dot(lag, hessianLag));
            decrease += Vec.Dot(w, product);
        }

        Decrease = decrease;
        return gap <= GapShare * decrease;
    }

    /// <summary>The Newton system is the KKT system of the model on the entries that are free.</summary>
    private bool TryFindDirection()
    {
        model.Variables.Curvatures(shift);
        model.Slacks.Curvatures(rowDiagonal);
        for (int row = 0; row < y.Length; row++)
            rowDiagonal[row] = model.Mu[row] + (row < CouplingRows ? 1 / rowDiagonal[row] : 0);
        Vec.Scale(-1, misfit, yStep);
        Vec.Scale(-1, hessianLag, wStep);
        if (!solver.Factor(shift, rowDiagonal) || !solver.Solve(wStep, yStep))
            return false;
        WasCutShort |= solver.WasCutShort;
        Vec.AddScaled(1, lag, wStep);
        return true;
    }

    private bool TryAscend()
    {
        FindSlopes(yStep, wStep);
        double ascent = Vec.Dot(yStep, misfit) + Vec.Dot(wStep, hessianLag);
        double curvature = Vec.Dot(wStep, product);
        for (int row = 0; row < y.Length; row++)
            curvature += model.Mu[row] * yStep[row] * yStep[row];
        if (!(ascent > 0 && double.IsFinite(ascent + curvature)))
            return false;
        double length = SearchLine(ascent, curvature);
        model.Variables.Tilt(length, slopes);
        model.Slacks.Tilt(-length, yStep);
        Vec.AddScaled(length, yStep, y);
        Vec.AddScaled(length, wStep, w);
        return true;
    }

    /// <summary>Regula falsi, in its Illinois form, on the dual's derivative, which falls piecewise linearly.</summary>
    private double SearchLine(double ascent, double curvature)
    {
        double low = 0, high = 1, atLow = ascent, atHigh = 0, length = 1;
        bool wasShort = false;
        for (int trial = 0; trial < MaxLineTrials; trial++)
        {
            double derivative = ascent - length * curvature
                + model.Variables.Response(length, slopes) - model.Slacks.Response(-length, yStep);
            bool isShort = derivative > 0;
            if (Math.Abs(derivative) <= LineAccuracy * ascent || (isShort && trial == 0))
                return length;
            double kept = isShort == wasShort && trial > 0 ? 0.5 : 1;
            (low, atLow) = isShort ? (length, derivative) : (low, kept * atLow);
            (high, atHigh) = isShort ? (high, kept * atHigh) : (length, derivative);
            wasShort = isShort;
            length = low + (high - low) * atLow / (atLow - atHigh);
        }

        return low;
    }
}
