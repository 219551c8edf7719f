using static DcOpt.BarrierSettings;

namespace DcOpt;

/// <summary>
/// The φ of each cell with logarithmic barriers, and their multipliers. A kink κ|v| is κ(p + q) with v = p − q and
/// barriers on p and q, which are minimised out. So a kink is a smooth valley that no step has to stop at, and its
/// multiplier ξ in (−κ, κ) sets its curvature, as in Chan, Golub and Mulet (1999).
/// </summary>
internal sealed class BarrierTerms(ScaledNlp nlp)
{
    private readonly double[] ofLower = new double[nlp.Lower.Length], ofUpper = new double[nlp.Lower.Length];

    // κ − ξ and κ + ξ, which are kept apart since one of them tends to zero.
    private readonly double[] ofPositive = new double[nlp.Lower.Length], ofNegative = new double[nlp.Lower.Length];

    /// <summary>The weight of the barriers.</summary>
    public double Mu { get; set; }

    /// <summary>The number of bounds and kinks.</summary>
    public int Count { get; private set; }

    /// <summary>Moves a cell well inside its bounds.</summary>
    public double Inside(int cell, double value)
    {
        double lower = nlp.Lower[cell], upper = nlp.Upper[cell];
        double Margin(double bound) =>
            double.IsFinite(bound) ? Start.Margin * Math.Min(Math.Max(1, Math.Abs(bound)), upper - lower) : 0;
        return Vec.Clip(value, lower + Margin(lower), upper - Margin(upper));
    }

    /// <summary>Begins at cells that are inside their bounds.</summary>
    public void Begin(ReadOnlySpan<double> cells, double mu)
    {
        (Mu, Count) = (mu, 0);
        for (int cell = 0; cell < cells.Length; cell++)
        {
            bool isFixed = nlp.IsFixed(cell);
            ofLower[cell] = !isFixed && nlp.Lower[cell] > -Start.FarBound ? Start.Multiplier : 0;
            ofUpper[cell] = !isFixed && nlp.Upper[cell] < Start.FarBound ? Start.Multiplier : 0;
            ofPositive[cell] = ofNegative[cell] = nlp.Kinks[cell];
            Count += Math.Sign(ofLower[cell]) + Math.Sign(ofUpper[cell]) + Math.Sign(nlp.Kinks[cell]);
        }
    }

    public double Value(ReadOnlySpan<double> cells)
    {
        double sum = 0, logarithms = 0;
        for (int cell = 0; cell < cells.Length; cell++)
        {
            double v = cells[cell], kink = nlp.Kinks[cell];
            double product = ofLower[cell] > 0 ? v - nlp.Lower[cell] : 1;
            product *= ofUpper[cell] > 0 ? nlp.Upper[cell] - v : 1;
            if (kink > 0)
            {
                var (p, q) = Parts(cell, v);
                sum += 2 * kink * Math.Min(p, q);
                product *= p + q;
            }

            sum += nlp.HasPenalty(cell) ? nlp.Penalty(cell, v) : 0;
            logarithms += product == 1 ? 0 : Math.Log(product);
        }

        return sum - Mu * logarithms;
    }

    /// <summary>The model whose step aims at this share of <see cref="Mu"/>, which is 0 or 1.</summary>
    public void Linearise(ReadOnlySpan<double> cells, double share, CellModel model)
    {
        for (int cell = 0; cell < cells.Length; cell++)
        {
            double v = cells[cell];
            if (nlp.IsFixed(cell))
            {
                model.Hold(cell);
                continue;
            }

            double below = v - nlp.Lower[cell], above = nlp.Upper[cell] - v;
            double slope = SmoothSlope(cell, v) + share * Mu * (1 / above - 1 / below);
            double stiffness = ofLower[cell] / below + ofUpper[cell] / above;
            if (nlp.Kinks[cell] > 0)
            {
                var (p, q) = Parts(cell, v);
                double ofKink = KinkStiffness(cell, p, q);
                stiffness += ofKink;
                slope += share > 0 ? nlp.Kinks[cell] * v / (p + q) : KinkMultiplier(cell) + ofKink * v;
            }

            model.Set(cell, slope, stiffness, nlp.HasPenalty(cell) ? nlp.Concavity(cell, v) : 0);
        }
    }

    /// <summary>The largest residual of stationarity, and the largest product of a slack and its multiplier.</summary>
    public (double Dual, double Product) Errors(ReadOnlySpan<double> cells, ReadOnlySpan<double> lagrangianGradient)
    {
        double dual = 0, product = 0;
        for (int cell = 0; cell < cells.Length; cell++)
        {
            if (nlp.IsFixed(cell))
                continue;
            double v = cells[cell];
            double slope = SmoothSlope(cell, v) + ofUpper[cell] - ofLower[cell] + KinkMultiplier(cell);
            dual = Math.Max(dual, Math.Abs(lagrangianGradient[cell] + slope));
            if (ofLower[cell] > 0)
                product = Math.Max(product, ofLower[cell] * (v - nlp.Lower[cell]));
            if (ofUpper[cell] > 0)
                product = Math.Max(product, ofUpper[cell] * (nlp.Upper[cell] - v));
            if (nlp.Kinks[cell] > 0 && Parts(cell, v) is var (p, q))
                product = Math.Max(product, Math.Max(p * ofPositive[cell], q * ofNegative[cell]));
        }

        return (dual, product);
    }

    /// <summary>The longest share of a step, up to all of it, that stays clear of the bounds.</summary>
    public double LongestShare(ReadOnlySpan<double> cells, ReadOnlySpan<double> step)
    {
        double fastest = ToBoundary;
        for (int cell = 0; cell < cells.Length; cell++)
        {
            double room = step[cell] < 0 ? cells[cell] - nlp.Lower[cell] : nlp.Upper[cell] - cells[cell];
            if (Math.Abs(step[cell]) > fastest * room)
                fastest = Math.Abs(step[cell]) / room;
        }

        return ToBoundary / fastest;
    }

    /// <summary>Each multiplier takes its whole Newton step, but stays near the central path.</summary>
    /// <param name="from">The cells that the step was planned at.</param>
    /// <param name="step">The whole step.</param>
    /// <param name="to">The cells that were reached.</param>
    public void Advance(ReadOnlySpan<double> from, ReadOnlySpan<double> step, ReadOnlySpan<double> to)
    {
        for (int cell = 0; cell < from.Length; cell++)
        {
            double lower = nlp.Lower[cell], upper = nlp.Upper[cell];
            if (ofLower[cell] > 0)
                ofLower[cell] = Moved(ofLower[cell], from[cell] - lower, step[cell], to[cell] - lower);
            if (ofUpper[cell] > 0)
                ofUpper[cell] = Moved(ofUpper[cell], upper - from[cell], -step[cell], upper - to[cell]);
            if (nlp.Kinks[cell] == 0)
                continue;
            double aim = Mu / ofNegative[cell] - Mu / ofPositive[cell];
            double change = KinkChange(cell, from[cell], step[cell] + aim);
            var (p, q) = Parts(cell, to[cell]);
            double leastPositive = Steps.LeastProduct * Mu / p, leastNegative = Steps.LeastProduct * Mu / q;
            ofPositive[cell] = Vec.Clip(ofPositive[cell] - change, leastPositive, 2 * nlp.Kinks[cell] - leastNegative);
            ofNegative[cell] = Vec.Clip(ofNegative[cell] + change, leastNegative, 2 * nlp.Kinks[cell] - leastPositive);
        }
    }

    /// <summary>
    /// The bound or kink that a cell is heading for, or NaN. On a step that aims at μ = 0, the slack of an active
    /// bound loses a larger share than its multiplier does (El-Bakry, Tapia and Zhang 1994).
    /// </summary>
    public double Destination(int cell, double value, double step)
    {
        double bound = step < 0 ? nlp.Lower[cell] : nlp.Upper[cell];
        if (nlp.IsFixed(cell) || 2 * Math.Abs(step) > Math.Abs(bound - value))
            return bound;
        if (nlp.Kinks[cell] == 0)
            return double.NaN;
        double change = 2 * KinkChange(cell, value, step);
        return change < ofPositive[cell] && -change < ofNegative[cell] ? 0 : double.NaN;
    }

    private double ToBoundary => 1 - Vec.Clip(Mu, Steps.LeastKept, Steps.MostKept);

    /// <summary>The p and q that minimise κ(p + q) − μ log pq.</summary>
    private (double P, double Q) Parts(int cell, double v)
    {
        double width = Mu / nlp.Kinks[cell], size = Math.Abs(v);
        double lesser = (width + width * width / (Math.Sqrt(width * width + v * v) + size)) / 2;
        return v > 0 ? (lesser + size, lesser) : (lesser, lesser + size);
    }

    private double KinkStiffness(int cell, double p, double q) => 1 / (p / ofPositive[cell] + q / ofNegative[cell]);

    private double KinkMultiplier(int cell) => (ofNegative[cell] - ofPositive[cell]) / 2;

    private double KinkChange(int cell, double v, double step)
    {
        var (p, q) = Parts(cell, v);
        return KinkStiffness(cell, p, q) * (v + step);
    }

    /// <summary>The slope of φ(v) − κ|v|.</summary>
    private double SmoothSlope(int cell, double v) => nlp.Slope(cell, v) - (v < 0 ? -1 : 1) * nlp.Kinks[cell];

    private double Moved(double multiplier, double slack, double step, double newSlack)
    {
        double moved = (Mu - multiplier * step) / slack;
        return Vec.Clip(moved, Steps.LeastProduct * Mu / newSlack, Steps.MostProduct * Mu / newSlack);
    }
}
