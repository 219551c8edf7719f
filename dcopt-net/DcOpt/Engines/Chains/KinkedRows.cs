using Lanes = System.Numerics.Vector<double>;
using Vector = System.Numerics.Vector;

namespace DcOpt;

/// <summary>
/// Σ|cᵣ| for banded rows c = Ax + b, inside an interior-point method. c = p − q with p, q > 0, and the multiplier z
/// keeps the gaps α = 1 − z and β = 1 + z positive. The method drives pα and qβ to zero. A row of zeros does no harm.
/// </summary>
internal sealed class KinkedRows
{
    private readonly int length;
    private readonly double[] values, positive, negative, alpha, beta;

    // The step in z, and what the products pα and qβ aim at, over α and over β.
    private readonly double[] step, positiveAim, negativeAim;

    public KinkedRows(int size, int width)
    {
        length = BandedRows.WholeRegisters(size);
        Matrix = new(size, width);
        Constants = new double[length];
        Multipliers = new double[length];
        Weights = new double[length];
        values = new double[length];
        positive = new double[length];
        negative = new double[length];
        alpha = new double[length];
        beta = new double[length];
        step = new double[length];
        positiveAim = new double[length];
        negativeAim = new double[length];
    }

    /// <summary>A.</summary>
    public BandedRows Matrix { get; }

    /// <summary>b.</summary>
    public double[] Constants { get; }

    /// <summary>z.</summary>
    public double[] Multipliers { get; }

    /// <summary>The weight of each row in the Newton matrix, 1/(p/α + q/β).</summary>
    public double[] Weights { get; }

    /// <summary>The number of products.</summary>
    public int Pairs => 2 * length;

    /// <summary>How far the multiplier of a row is from the nearer of its limits.</summary>
    public double Slack(int row) => Math.Min(alpha[row], beta[row]);

    /// <summary>Computes c, and returns Σ|c|.</summary>
    public double Evaluate(double[] x)
    {
        for (int r = 0; r < length; r += Lanes.Count)
            (Matrix.Times(x, r) + new Lanes(Constants, r)).CopyTo(values, r);
        return Vec.SumAbs(values);
    }

    /// <summary>Splits c with this margin, and gives the multipliers their widest gaps.</summary>
    public void Start(double margin)
    {
        for (int r = 0; r < length; r++)
        {
            positive[r] = Math.Max(values[r], 0) + margin;
            negative[r] = Math.Max(-values[r], 0) + margin;
        }

        Multipliers.AsSpan().Clear();
        alpha.AsSpan().Fill(1);
        beta.AsSpan().Fill(1);
        Move(0);
    }

    /// <summary>Subtracts from the right-hand side the share of these rows in a step that aims at zero.</summary>
    public void Predict(double[] rightSide)
    {
        positiveAim.AsSpan().Clear();
        negativeAim.AsSpan().Clear();
        for (int r = 0; r < length; r += Lanes.Count)
            (new Lanes(Multipliers, r) + new Lanes(Weights, r) * new Lanes(values, r)).CopyTo(step, r);
        Matrix.SubtractTransposed(step, rightSide);
    }

    /// <summary>The same for a step that aims at μ, less the error of second order in the predicted step.</summary>
    public void Correct(double mu, double[] rightSide)
    {
        var target = new Lanes(mu);
        for (int r = 0; r < length; r += Lanes.Count)
        {
            Lanes dz = new(step, r);
            Lanes overAlpha = Lanes.One / new Lanes(alpha, r), overBeta = Lanes.One / new Lanes(beta, r);
            Lanes dp = new Lanes(positive, r) * (dz * overAlpha - Lanes.One);
            Lanes dq = -new Lanes(negative, r) * (dz * overBeta + Lanes.One);
            Lanes up = (target + dp * dz) * overAlpha, down = (target - dq * dz) * overBeta;
            up.CopyTo(positiveAim, r);
            down.CopyTo(negativeAim, r);
            (new Lanes(Multipliers, r) + new Lanes(Weights, r) * (new Lanes(values, r) - up + down)).CopyTo(step, r);
        }

        Matrix.SubtractTransposed(step, rightSide);
    }

    /// <summary>
    /// Finds the step of the rows from that of x. Returns the fastest relative fall of anything that must stay
    /// positive, and the term of second order in the sum of the products.
    /// </summary>
    /// <param name="dx">The step of x, or a correction to the last one.</param>
    /// <param name="isCorrection">Which of the two.</param>
    public (double Fall, double SecondOrder) Follow(double[] dx, bool isCorrection)
    {
        Lanes fall = default, secondOrder = default;
        for (int r = 0; r < length; r += Lanes.Count)
        {
            Lanes up = new(positiveAim, r), down = new(negativeAim, r), p = new(positive, r), q = new(negative, r);
            Lanes dz = isCorrection
                ? new Lanes(step, r) + new Lanes(Weights, r) * Matrix.Times(dx, r)
                : new Lanes(Weights, r) * (Matrix.Times(dx, r) + (new Lanes(values, r) - up + down));
            dz.CopyTo(step, r);
            Lanes alphaFall = dz / new Lanes(alpha, r), betaFall = -dz / new Lanes(beta, r);
            Lanes dp = up + p * (alphaFall - Lanes.One), dq = down + q * (betaFall - Lanes.One);
            fall = Vector.MaxNative(fall, Vector.MaxNative(alphaFall, betaFall));
            fall = Vector.MaxNative(fall, -Vector.MinNative(dp / p, dq / q));
            secondOrder += (dq - dp) * dz;
        }

        double fastest = 0;
        for (int lane = 0; lane < Lanes.Count; lane++)
            fastest = Math.Max(fastest, fall[lane]);
        return (fastest, Vector.Sum(secondOrder));
    }

    /// <summary>Subtracts Aᵀz for the multipliers after a full step.</summary>
    public void SubtractPull(double[] residual)
    {
        Matrix.SubtractTransposed(Multipliers, residual);
        Matrix.SubtractTransposed(step, residual);
    }

    /// <summary>Takes a share of the step, and updates the weights. Returns the sum of the products.</summary>
    public double Move(double share)
    {
        Lanes products = default;
        for (int r = 0; r < length; r += Lanes.Count)
        {
            Lanes p = new(positive, r), q = new(negative, r), a = new(alpha, r), b = new(beta, r);
            if (share > 0)
            {
                Lanes dz = new(step, r);
                p += share * (new Lanes(positiveAim, r) + p * (dz / a - Lanes.One));
                q += share * (new Lanes(negativeAim, r) - q * (dz / b + Lanes.One));
                a -= share * dz;
                b += share * dz;
                (new Lanes(Multipliers, r) + share * dz).CopyTo(Multipliers, r);
            }

            p.CopyTo(positive, r);
            q.CopyTo(negative, r);
            a.CopyTo(alpha, r);
            b.CopyTo(beta, r);
            (a * b / (p * b + q * a)).CopyTo(Weights, r);
            products += p * a + q * b;
        }

        return Vector.Sum(products);
    }
}
