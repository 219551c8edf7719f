using System.Numerics;

namespace DcOpt;

/// <summary>
/// A point of a polyhedron with a quadratic on it, as the reduced gradient method holds them (Wolfe 1963). The
/// variables are the entries of x and then the rows, scaled to ranges near 1. As many as there are rows are basic, and
/// follow the others; each of those spans an edge, along which all other active constraints stay active.
/// </summary>
internal sealed class Tableau
{
    /// <summary>How far a basic variable may pass its bound, for the sake of a larger pivot (Harris 1973).</summary>
    private const double Slack = 1e-9;

    private const double LeastPivot = 1e-7;

    /// <summary>A variable this near a bound counts as being on it.</summary>
    private const double OnBound = 1e-7;

    /// <summary>Bounds further apart than this many times the size of x do not give an entry its unit.</summary>
    private const double WidestBounds = 1e3;

    private readonly int n, m;
    private readonly LinearRows rows;
    private readonly SquareMatrix hessian;
    private readonly int[] basic, free;

    /// <summary>For each variable: its unit, and its value and bounds in that unit.</summary>
    private readonly double[] units, values, lower, upper;

    /// <summary>For each basic variable, how it changes along each edge.</summary>
    private readonly double[] rates;

    /// <summary>For each edge, the inverse of the longest step up and down that the basic variables allow.</summary>
    private readonly double[] upRates, downRates;

    private readonly double[] product, column;

    public Tableau(LinearRows rows, Limits bounds, SquareMatrix hessian, double scale)
    {
        (this.rows, this.hessian) = (rows, hessian);
        (n, m) = (hessian.Size, rows.Count);
        double[] ranges = [.. bounds.Upper.Zip(bounds.Lower, (high, low) => high - low)];
        double[] own = [.. ranges.Select(range => range > 0 && range <= WidestBounds * scale ? range : scale)];
        units = [.. own, .. rows.Sizes(own)];
        lower = [.. units.Select((unit, v) => (v < n ? bounds.Lower[v] : rows[v - n].Lower) / unit)];
        upper = [.. units.Select((unit, v) => (v < n ? bounds.Upper[v] : rows[v - n].Upper) / unit)];
        values = new double[n + m];
        (basic, free) = (new int[m], new int[n]);
        rates = new double[m * n];
        (upRates, downRates) = (new double[n], new double[n]);
        (product, column) = (new double[n], new double[n]);
        (Slopes, Curvatures) = (new double[n], new double[n]);
    }

    /// <summary>The first derivative of the quadratic along each edge.</summary>
    public double[] Slopes { get; }

    /// <summary>The second.</summary>
    public double[] Curvatures { get; }

    /// <summary>The variable that spans an edge.</summary>
    public int Variable(int edge) => free[edge];

    /// <summary>Starts at a feasible point with this gradient. Active rows change places with inner entries.</summary>
    public void Reset(ReadOnlySpan<double> x, ReadOnlySpan<double> gradient)
    {
        x.CopyTo(values);
        rows.ValuesAt(x, values.AsSpan(n));
        for (int v = 0; v < n + m; v++)
            values[v] = Vec.Clip(values[v] / units[v], lower[v], upper[v]);
        rates.AsSpan().Clear();
        foreach (var (row, j, value) in rows.Entries)
            rates[row * n + j] += value * units[j] / units[n + row];
        for (int j = 0; j < n; j++)
        {
            free[j] = j;
            Slopes[j] = gradient[j] * units[j];
            Curvatures[j] = hessian[j, j] * units[j] * units[j];
        }

        for (int i = 0; i < m; i++)
            basic[i] = n + i;
        for (int i = 0; i < m && !SolveScope.ShouldStop(); i++)
        {
            if (Room(n + i) <= OnBound && EdgeToEnter(i) is >= 0 and int edge)
            {
                FormColumn(edge);
                Pivot(i, edge);
            }
        }
    }

    public void WritePoint(Span<double> x) => Vec.Multiply(values.AsSpan(0, n), units.AsSpan(0, n), x);

    /// <summary>The ratio test of all edges at once, for <see cref="Reach"/>.</summary>
    public void MeasureEdges()
    {
        upRates.AsSpan().Clear();
        downRates.AsSpan().Clear();
        for (int i = 0; i < m; i++)
        {
            int v = basic[i], k = 0;
            double above = 1 / (upper[v] - values[v] + Slack), below = -1 / (values[v] - lower[v] + Slack);
            for (; k <= n - Vector<double>.Count; k += Vector<double>.Count)
            {
                var rate = new Vector<double>(rates, i * n + k);
                Vector<double> one = rate * above, other = rate * below;
                Vector.MaxNative(new(upRates, k), Vector.MaxNative(one, other)).CopyTo(upRates, k);
                Vector.MaxNative(new(downRates, k), -Vector.MinNative(one, other)).CopyTo(downRates, k);
            }

            for (; k < n; k++)
            {
                double one = rates[i * n + k] * above, other = rates[i * n + k] * below;
                upRates[k] = double.MaxNative(upRates[k], double.MaxNative(one, other));
                downRates[k] = double.MaxNative(downRates[k], -double.MinNative(one, other));
            }
        }
    }

    /// <summary>The longest step along an edge in the direction of a sign, and the room of its own variable.</summary>
    public (double Length, double Own) Reach(int edge, int sign)
    {
        int v = free[edge];
        double own = sign > 0 ? upper[v] - values[v] : values[v] - lower[v];
        double rate = sign > 0 ? upRates[edge] : downRates[edge];
        return (own * rate > 1 ? 1 / rate : own, own);
    }

    /// <summary>
    /// Steps along an edge. Returns the change of the quadratic, and the variable that has reached a bound or −1. If
    /// that was basic, it gives its place to the variable of the edge.
    /// </summary>
    public (double Change, int Blocked) Move(int edge, double step)
    {
        int v = free[edge];
        var (longest, own) = Reach(edge, Math.Sign(step));
        int row = Math.Abs(step) >= longest && longest < own ? BlockingRow(edge, step) : -1;
        FormColumn(edge);
        double change = step * (Slopes[edge] + column[edge] * step / 2);
        Vec.AddScaled(step, column, Slopes);
        Curvatures[edge] = column[edge];
        Shift(v, step);
        for (int i = 0; i < m; i++)
            Shift(basic[i], step * rates[i * n + edge]);
        if (row < 0)
            return (change, Math.Abs(step) >= longest ? v : -1);
        Pivot(row, edge);
        return (change, free[edge]);
    }

    private void Shift(int v, double step) => values[v] = Vec.Clip(values[v] + step, lower[v], upper[v]);

    private double Room(int v) => Math.Min(upper[v] - values[v], values[v] - lower[v]);

    /// <summary>A large pivot whose variable has room. Only an equality takes one without.</summary>
    private int EdgeToEnter(int row)
    {
        int best = -1;
        double least = upper[n + row] > lower[n + row] ? 0 : OnBound, bestScore = 0;
        for (int k = 0; k < n; k++)
        {
            double pivot = Math.Abs(rates[row * n + k]), room = Room(free[k]);
            double score = pivot * (room > OnBound ? Math.Min(room, 1) : least);
            if (pivot > LeastPivot && score > bestScore && upper[free[k]] > lower[free[k]])
                (best, bestScore) = (k, score);
        }

        return best;
    }

    /// <summary>Of the basic variables that a step brings to a bound, the one with the largest pivot.</summary>
    private int BlockingRow(int edge, double step)
    {
        int best = -1;
        double largest = LeastPivot;
        for (int i = 0; i < m; i++)
        {
            double rate = rates[i * n + edge], reached = values[basic[i]] + step * rate;
            bool blocks = step * rate > 0 ? reached >= upper[basic[i]] : reached <= lower[basic[i]];
            if (blocks && Math.Abs(rate) > largest)
                (best, largest) = (i, Math.Abs(rate));
        }

        return best;
    }

    /// <summary>The column of the reduced Hessian: how a step along one edge changes the slope of each.</summary>
    private void FormColumn(int edge)
    {
        product.AsSpan().Clear();
        if (free[edge] < n)
            Vec.Scale(units[free[edge]], hessian.Row(free[edge]), product);
        for (int i = 0; i < m; i++)
        {
            if (basic[i] < n && rates[i * n + edge] != 0)
                Vec.AddScaled(rates[i * n + edge] * units[basic[i]], hessian.Row(basic[i]), product);
        }

        for (int k = 0; k < n; k++)
            column[k] = free[k] < n ? product[free[k]] * units[free[k]] : 0;
        for (int i = 0; i < m; i++)
        {
            if (basic[i] < n)
                Vec.AddScaled(product[basic[i]] * units[basic[i]], rates.AsSpan(i * n, n), column);
        }
    }

    /// <summary>Exchanges a basic variable with that of an edge, whose column has just been formed.</summary>
    private void Pivot(int row, int edge)
    {
        Span<double> pivotRow = rates.AsSpan(row * n, n);
        double pivot = pivotRow[edge], slope = Slopes[edge], curvature = column[edge];

        // The row becomes the change of the entering variable along each new edge.
        Vec.Scale(-1 / pivot, pivotRow);
        for (int k = 0; k < n; k++)
            Curvatures[k] += pivotRow[k] * (2 * column[k] + pivotRow[k] * curvature);
        Curvatures[edge] = curvature / (pivot * pivot);
        pivotRow[edge] = 1 / pivot;
        Slopes[edge] = 0;
        Vec.AddScaled(slope, pivotRow, Slopes);
        for (int i = 0; i < m; i++)
        {
            double rate = rates[i * n + edge];
            if (i == row || rate == 0)
                continue;
            rates[i * n + edge] = 0;
            Vec.AddScaled(rate, pivotRow, rates.AsSpan(i * n, n));
        }

        (basic[row], free[edge]) = (free[edge], basic[row]);
    }
}
