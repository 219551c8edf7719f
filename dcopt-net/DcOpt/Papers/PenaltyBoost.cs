namespace DcOpt;

/// <summary>
/// A factor on the penalty of a proximal augmented Lagrangian method. Below a threshold that depends on the concavity
/// and on the active rows, the multipliers circle or x runs off, and no formula gives that threshold beforehand.
/// </summary>
internal struct PenaltyBoost()
{
    private const int ShortSpan = 4, LongSpan = 24;
    private const double Most = 1e6;

    private Stretch recent, lastShort = Stretch.None, current, lastLong = Stretch.None;
    private double recordGap = double.NaN;
    private int steps;

    public double Factor { get; private set; } = 1;

    /// <summary>
    /// Takes the constraints' gap and the move of x, in the same units, and the merit. Call it only after a subproblem
    /// was solved: otherwise the gap is the inner solver's error, which a larger penalty makes worse.
    /// </summary>
    public void Observe(double gap, double move, double merit)
    {
        (recent, current) = (recent.With(gap, move, merit), current.With(gap, move, merit));
        if (++steps % ShortSpan != 0)
            return;

        // Under a penalty that is large enough the gap is small beside the move, so a long descent raises nothing.
        bool lags = recent.Gap > 0.5 * lastShort.Gap && recent.Gap > 0.2 * recent.Move, runsOff = recent.Gap > 1.5 * recordGap;
        double raise = runsOff ? Math.Clamp(recent.Gap / recordGap, 2, 30) : lags ? 2 : 1;
        recordGap = runsOff || steps == ShortSpan ? recent.Gap : recordGap;
        (lastShort, recent) = (recent, default);
        if (steps % LongSpan == 0)
        {
            bool circles = current.Gap > 0.5 * lastLong.Gap && current.HighestMerit > lastLong.LowestMerit;
            raise = Math.Max(raise, circles ? 2 : 1);
            (lastLong, current) = (current, default);
        }

        Factor = Math.Min(Factor * raise, Most);
    }

    /// <summary>The extremes over some steps.</summary>
    private readonly record struct Stretch(double Gap, double Move, double? LowestMerit, double? HighestMerit)
    {
        public static Stretch None => new(double.PositiveInfinity, 0, null, null);

        public Stretch With(double gap, double move, double merit) =>
            new(Math.Max(Gap, gap), Math.Max(Move, move), Math.Min(LowestMerit ?? merit, merit), Math.Max(HighestMerit ?? merit, merit));
    }
}
