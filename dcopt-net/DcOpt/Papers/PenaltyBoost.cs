namespace DcOpt;

/// <summary>
/// A factor on the penalty of a proximal augmented Lagrangian method. Below a threshold that depends on the concavity
/// and on the active rows, the multipliers cycle or x diverges, and no formula gives that threshold beforehand.
/// </summary>
internal struct PenaltyBoost()
{
    /// <summary>The steps in a window that can show a lag or a divergence.</summary>
    private const int ShortWindow = 4;

    /// <summary>The steps in a window that can show a cycle.</summary>
    private const int LongWindow = 24;

    /// <summary>The share of the last window's gap below which the next must stay.</summary>
    private const double RequiredDecrease = 0.5;

    /// <summary>A gap below this share of the move of x belongs to a long descent, and is no lag.</summary>
    private const double SmallGap = 0.2;

    /// <summary>The multiple of the record gap that counts as divergence.</summary>
    private const double DivergenceRatio = 1.5;

    /// <summary>The usual rise of the factor.</summary>
    private const double Growth = 2;

    /// <summary>The largest rise, after a divergence.</summary>
    private const double MaxGrowth = 30;

    /// <summary>The cap on the factor, which keeps the subproblems solvable.</summary>
    private const double MaxFactor = 1e6;

    private Window currentShort, currentLong;
    private Window lastShort = Window.None, lastLong = Window.None;
    private double recordGap = double.NaN;
    private int steps;

    public double Factor { get; private set; } = 1;

    /// <summary>
    /// Takes the constraints' gap and the move of x, in the same units, and the merit. Call it only after a subproblem
    /// was solved: otherwise the gap is the inner solver's error, which a larger penalty makes worse.
    /// </summary>
    public void Observe(double gap, double move, double merit)
    {
        currentShort = currentShort.With(gap, move, merit);
        currentLong = currentLong.With(gap, move, merit);
        if (++steps % ShortWindow != 0)
            return;
        double growth = EndShortWindow();
        if (steps % LongWindow == 0)
            growth = Math.Max(growth, EndLongWindow());
        Factor = Math.Min(Factor * growth, MaxFactor);
    }

    /// <summary>Returns the growth that a divergence or a lag asks for.</summary>
    private double EndShortWindow()
    {
        double gap = currentShort.Gap;
        bool lags = gap > RequiredDecrease * lastShort.Gap && gap > SmallGap * currentShort.Move;
        bool diverges = gap > DivergenceRatio * recordGap;
        double growth = lags ? Growth : 1;
        if (diverges)
            growth = Math.Clamp(gap / recordGap, Growth, MaxGrowth);
        if (diverges || steps == ShortWindow)
            recordGap = gap;
        (lastShort, currentShort) = (currentShort, default);
        return growth;
    }

    /// <summary>Returns the growth that a cycle asks for.</summary>
    private double EndLongWindow()
    {
        bool cycles = currentLong.Gap > RequiredDecrease * lastLong.Gap
            && currentLong.HighestMerit > lastLong.LowestMerit;
        (lastLong, currentLong) = (currentLong, default);
        return cycles ? Growth : 1;
    }

    /// <summary>The extremes over some steps.</summary>
    private readonly record struct Window(double Gap, double Move, double? LowestMerit, double? HighestMerit)
    {
        public static Window None => new(double.PositiveInfinity, 0, null, null);

        public Window With(double gap, double move, double merit) => new(
            Math.Max(Gap, gap),
            Math.Max(Move, move),
            Math.Min(LowestMerit ?? merit, merit),
            Math.Max(HighestMerit ?? merit, merit));
    }
}
