using DcOpt.NumSharp;
using NumSharp;

namespace DcOpt.Interop.Tests;

public sealed class NumSharpTests
{
    [Theory]
    [InlineData(":, :", false, true)]
    [InlineData(":, :", true, true)]
    [InlineData("1:, 1:3", false, true)]
    [InlineData("::-1, :", false, false)]
    [InlineData(":, ::2", false, false)]
    public unsafe void AMatrixIsReadAtItsOwnAddressWhenItsLayoutAllows(string slice, bool transposed, bool inPlace)
    {
        NDArray array = transposed ? Counting()[slice].T : Counting()[slice];
        LinearOperator matrix = array.AsOperator();
        Assert.Equal(inPlace, (long)array.Unsafe.Pointer<double>() == Storage.Address(matrix));
        double[] expected =
        [
            .. from i in Enumerable.Range(0, matrix.Rows)
               from j in Enumerable.Range(0, matrix.Columns)
               select array.GetDouble(i, j),
        ];
        Assert.Equal(expected, Storage.Entries(matrix));
        Assert.Equal(expected, array.ToDoubles());
    }

    [Fact]
    public void AViewOutlivesTheDisposalOfItsArray()
    {
        NDArray array = np.ones((50, 50));
        LinearOperator matrix = array.AsOperator();
        array.Dispose();
        // A freed buffer would be handed out again here.
        using NDArray other = np.ones((50, 50));
        other.fill(5.0);
        Assert.All(Storage.Entries(matrix), entry => Assert.Equal(1, entry));
        Assert.Throws<ObjectDisposedException>(() => array.AsOperator());
    }

    [Fact]
    public unsafe void ASolutionIsSharedInItsShape()
    {
        Term objective = new SquaredDistance(Counting().ToValues()) + new L1(np.array(2).ToValues());
        Solution solution = Solver.Minimize(objective);
        NDArray x = solution.AsNDArray();
        Assert.Equal([3, 4], x.shape);
        Assert.Equal(4, x.GetDouble(1, 2), 1e-5);
        fixed (double* entries = solution.X)
            Assert.Equal((long)entries, (long)x.Unsafe.Pointer<double>());
    }

    [Fact]
    public void OtherRealTypesAreConvertedAndTheRestRefused()
    {
        Assert.Equal([0, 1, 2, 3], Storage.Entries(np.arange(4).reshape(2, 2).AsOperator()));
        NDArray complex = Counting().astype(np.complex128);
        Assert.Contains("real", Assert.Throws<ArgumentException>(() => complex.AsOperator()).Message);
        Assert.Contains("2 axes", Assert.Throws<ArgumentException>(() => np.ones(3).AsOperator()).Message);
        Assert.Contains("empty", Assert.Throws<ArgumentException>(() => np.ones((0, 3)).AsOperator()).Message);
    }

    private static NDArray Counting() => np.arange(12.0).reshape(3, 4);
}
