package shop;

import com.google.gson.annotations.SerializedName;

public class Order {
    @SerializedName("item_name")
    String item;
    int count;
    String note;

    @Override
    public String toString() {
        return count + " " + item;
    }
}
