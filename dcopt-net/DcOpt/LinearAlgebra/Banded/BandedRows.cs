using System.Numerics;

namespace DcOpt;

/// <summary>A square matrix whose row p has its entries in columns p to p + width − 1, stored by diagonals.</summary>
internal sealed class BandedRows
{
    /// <summary>The zeros that vectors carry at their end, so that loops over whole registers need no tail.</summary>
    public const int Padding = 32;

    /// <summary>The rows, padded to a whole number of registers.</summary>
    private readonly int length;

    public BandedRows(int size, int width)
    {
        length = WholeRegisters(size);
        Diagonals = [.. Enumerable.Range(0, width).Select(_ => new double[length])];
    }

    /// <summary>Entry p of diagonal k lies in row p and column p + k.</summary>
    public double[][] Diagonals { get; }

    public static int WholeRegisters(int size) =>
        (size + Vector<double>.Count - 1) / Vector<double>.Count * Vector<double>.Count;

    /// <summary>A register of the product with a padded x, from row p on.</summary>
    public Vector<double> Times(double[] x, int p)
    {
        Vector<double> sum = default;
        for (int k = 0; k < Diagonals.Length; k++)
            sum += new Vector<double>(Diagonals[k], p) * new Vector<double>(x, p + k);
        return sum;
    }

    /// <summary>Subtracts the transpose times y from a padded vector.</summary>
    public void SubtractTransposed(double[] y, double[] result)
    {
        for (int k = 0; k < Diagonals.Length; k++)
        {
            double[] diagonal = Diagonals[k];
            for (int p = 0; p < length; p += Vector<double>.Count)
            {
                Vector<double> product = new Vector<double>(diagonal, p) * new Vector<double>(y, p);
                (new Vector<double>(result, p + k) - product).CopyTo(result, p + k);
            }
        }
    }
}
