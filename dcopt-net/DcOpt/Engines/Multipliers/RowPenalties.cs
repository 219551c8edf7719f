using System.Numerics.Tensors;
using static DcOpt.MultiplierSettings;

namespace DcOpt;

/// <summary>The penalty parameter of each row, which rises while the row's gap fails to fall.</summary>
internal sealed class RowPenalties(Problem problem, Envelope lagrangian, PenaltyScales scales)
{
    private readonly double[] penalties = new double[problem.RowCount];

    // The distance of each row from its prox, in units of x, in this step and in the one before.
    private readonly double[] gaps = new double[problem.RowCount], lastGaps = new double[problem.RowCount];

    /// <summary>The largest gap, in units of x.</summary>
    public double Gap { get; private set; }

    /// <summary>The largest gap in a constraint.</summary>
    public double Violation { get; private set; }

    /// <summary>How far the multipliers moved, in units of the gradient.</summary>
    public double DualMove { get; private set; }

    /// <summary>Whether some penalty can rise no further.</summary>
    public bool IsAtLimit => Vec.MaxAbs(penalties) >= Penalty.Max;

    public void Set(Coupling coupling, double penalty)
    {
        coupling.Rows(penalties).Fill(penalty);
        coupling.Rows(gaps).Fill(double.PositiveInfinity);
    }

    public void Cap(Coupling coupling, double most) => Set(coupling, Math.Min(penalties[coupling.Offset], most));

    /// <summary>Prepares for a problem like the last.</summary>
    public void CarryOver()
    {
        TensorPrimitives.Min(penalties, Penalty.MaxCarriedOver, penalties);
        gaps.AsSpan().Fill(double.PositiveInfinity);
    }

    /// <summary>Gives the augmented Lagrangian these penalties, at the present scales.</summary>
    public void Apply()
    {
        for (int row = 0; row < penalties.Length; row++)
            lagrangian.Mu[row] = scales.Mu(row, penalties[row]);
        lagrangian.Changed();
    }

    /// <summary>The gaps are the changes from the Lagrangian's multipliers to these, over the penalties.</summary>
    public void MeasureGaps(ReadOnlySpan<double> multipliers)
    {
        gaps.CopyTo(lastGaps, 0);
        DualMove = Violation = 0;
        for (int row = 0; row < gaps.Length; row++)
        {
            double move = Math.Abs(multipliers[row] - lagrangian.Shift[row]);
            gaps[row] = move * lagrangian.Mu[row] / scales.Norms[row];
            DualMove = Math.Max(DualMove, move * scales.Norms[row]);
        }

        Gap = Vec.MaxAbs(gaps);
        foreach (Coupling coupling in problem.Couplings)
        {
            if (coupling.IsSet)
                Violation = Math.Max(Violation, Vec.MaxAbs(coupling.Rows(gaps)));
        }
    }

    /// <summary>Raises the penalties of the rows that lag. Rows that a term ties together share one.</summary>
    public void RaiseLagging(bool stiffnessCosts, bool isStagnant)
    {
        if (!(Gap > Penalty.RoundingOfGap * scales.Length))
            return;
        double decrease = stiffnessCosts ? Penalty.RequiredDecreaseIfStiffnessCosts : Penalty.RequiredDecrease;
        double growth = stiffnessCosts ? Penalty.GrowthIfStiffnessCosts : Penalty.Growth;
        growth = isStagnant ? Penalty.GrowthWhenStagnant : growth;
        foreach (Coupling coupling in problem.Couplings)
        {
            if (coupling.IsSet && (coupling.Outer.IsSeparable || coupling.TiedRows < coupling.Size))
                RaiseByRow(coupling, decrease, growth);
            else if (Lags(Vec.MaxAbs(coupling.Rows(gaps)), decrease * Vec.MaxAbs(coupling.Rows(lastGaps))))
                coupling.Rows(penalties).Fill(Math.Min(penalties[coupling.Offset] * growth, Penalty.Max));
        }
    }

    /// <summary>
    /// Raises every penalty unless the largest gap falls fast. Among many rows the gap would otherwise move on to
    /// those that were left soft.
    /// </summary>
    public void RaiseTogether(double growth)
    {
        double lastGap = Vec.MaxAbs(lastGaps);
        bool isSlow = double.IsInfinity(lastGap) || Gap > Penalty.RequiredDecreaseIfStiffnessIsFree * lastGap;
        if (isSlow && Gap > Penalty.RoundingOfGap * scales.Length)
            RaiseAll(growth);
    }

    public void RaiseAll(double growth)
    {
        foreach (ref double penalty in penalties.AsSpan())
            penalty = Math.Min(growth * penalty, Penalty.Max);
    }

    /// <summary>False if the penalties are all small already.</summary>
    public bool TryRelax()
    {
        bool isAnyLarge = Vec.MaxAbs(penalties) > Penalty.Relaxation;
        foreach (ref double penalty in penalties.AsSpan())
            penalty = Math.Max(penalty / Penalty.Relaxation, Math.Min(penalty, Penalty.Relaxation));
        return isAnyLarge;
    }

    private bool Lags(double gap, double wanted) => gap > wanted && gap > Penalty.NegligibleShare * Gap;

    /// <summary>In proportion to the gaps, as in QPALM (Hermans, Themelis and Patrinos 2022).</summary>
    private void RaiseByRow(Coupling coupling, double decrease, double growth)
    {
        for (int row = coupling.Offset, tied = coupling.TiedRows; row < coupling.Offset + coupling.Size; row += tied)
        {
            double gap = Vec.MaxAbs(gaps.AsSpan(row, tied));
            if (!Lags(gap, decrease * Vec.MaxAbs(lastGaps.AsSpan(row, tied))))
                continue;
            double factor = Math.Max(growth * gap / Gap, Penalty.LeastGrowth);
            penalties.AsSpan(row, tied).Fill(Math.Min(penalties[row] * factor, Penalty.Max));
        }
    }
}
